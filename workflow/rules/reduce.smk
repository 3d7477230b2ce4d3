rule reduce:
    """Fold the stored words into P(q), with no new integration."""
    input:
        lambda wildcards: study.marker(wildcards.scan),
    output:
        directory(f"{RESULTS}/reductions/{{scan}}.zarr"),
    log:
        f"{RESULTS}/logs/reduce/{{scan}}.log",
    localrule: True
    threads: lambda wildcards: placement.threads(wildcards.scan)
    resources:
        stage_threads=lambda wildcards, threads: placement.stage_threads(wildcards.scan, threads),
    params:
        stage=stage("reduce"),
        release=RELEASE,
        store=store_of,
        q=study.config.q,
        reductions=lambda wildcards: settings.reductions(wildcards.scan),
    shell:
        "{params.stage:q} --store {params.store:q} --q {params.q} --reductions {params.reductions:q}"
        " --threads {resources.stage_threads} --out {output:q} > {log:q} 2>&1"
