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
    threads: lambda wildcards: placement.threads(wildcards.scan)
    resources:
        **placement.resources(),
    params:
        command=lambda wildcards: study.reduce_command(wildcards.scan),
    shell:
        "{params.command} --threads {threads} --outputs {output:q} > {log:q} 2>&1"
