rule reduce:
    """Fold the stored words into P(q), with no new integration."""
    input:
        lambda wildcards: study.marker(wildcards.scan),
    output:
        directory(f"{RESULTS}/reductions/{{scan}}.zarr"),
    log:
        f"{RESULTS}/logs/reduce/{{scan}}.log",
    group:
        jobs.group("reduce")
    threads: jobs.threads
    resources:
        **CLUSTER_RESOURCES,
    params:
        stage=stage("reduce"),
        release=RELEASE,
        store=store_of,
        q=study.config.q,
        reductions=lambda wildcards: settings.reductions(wildcards.scan),
    shell:
        "{params.stage:q} --store {params.store:q} --q {params.q} --reductions {params.reductions:q}"
        " --threads {threads} --out {output:q} > {log:q} 2>&1"
