rule reduce:
    """Fold the stored words into P(q), with no new integration, and make the coarser levels.

    It keeps each finished chunk beside the store. If it is long, it has a driver and workers as `evaluate` has.
    """
    input:
        f"{RESULTS}/scans/{{scan}}.current",
    output:
        directory(f"{RESULTS}/reductions/{{scan}}.zarr"),
    log:
        f"{RESULTS}/logs/reduce/{{scan}}.log",
    group:
        jobs.group("reduce")
    threads: jobs.threads
    resources:
        **CLUSTER_RESOURCES,
        _nodes=jobs.slurm_jobs("reduce"),
        scheduler=jobs.scheduler("reduce"),
    params:
        stage=stage("reduce"),
        release=RELEASE,
        store=store_of,
        q=study.config.q,
        reductions=lambda wildcards: settings.reductions(wildcards.scan),
        reduced_points=scan_key("reduced_points"),
    shell:
        "{params.stage:q} --store {params.store:q} --q {params.q} --reductions {params.reductions:q}"
        " --reduced_points {params.reduced_points:q} --threads {threads} --scheduler {resources.scheduler:q}"
        " --out {output:q} > {log:q} 2>&1"


rule table:
    """Write a scan's reductions as a CSV table."""
    input:
        f"{RESULTS}/reductions/{{scan}}.zarr",
    output:
        f"{RESULTS}/tables/{{scan}}.csv",
    log:
        f"{RESULTS}/logs/table/{{scan}}.log",
    group:
        jobs.group("pictures")
    resources:
        **CLUSTER_RESOURCES,
    params:
        stage=stage("table"),
        release=RELEASE,
    shell:
        "{params.stage:q} --reductions {input:q} --out {output:q} > {log:q} 2>&1"
