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
    resources:
        **placement.resources(),
    params:
        command=lambda wildcards: study.picture_command(wildcards.scan),
    shell:
        "{params.command} --inputs {input:q} --outputs {output:q} > {log:q} 2>&1"
