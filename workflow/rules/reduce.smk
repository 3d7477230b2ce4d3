rule reduce:
    """Fold the stored words into P(q), with no new integration."""
    input:
        lambda wildcards: study.marker(wildcards.scan),
    output:
        directory(f"{RESULTS}/reductions/{{scan}}.zarr"),
    log:
        f"{RESULTS}/logs/reduce/{{scan}}.log",
    conda:
        ENVIRONMENT
    params:
        job=lambda wildcards: study.reduce_job(wildcards.scan),
    shell:
        "{STAGE} reduce {params.job:q} --threads {threads} --outputs {output:q} > {log:q} 2>&1"
