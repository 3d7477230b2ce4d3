rule picture:
    """Paint one scan."""
    input:
        rules.reduce.output,
    output:
        multiext(f"{RESULTS}/figures/{{scan}}", ".png", ".pdf"),
    log:
        f"{RESULTS}/logs/picture/{{scan}}.log",
    conda:
        ENVIRONMENT
    params:
        job=lambda wildcards: study.picture_job(wildcards.scan),
    shell:
        "{STAGE} picture {params.job:q} --inputs {input:q} --outputs {output:q} > {log:q} 2>&1"
