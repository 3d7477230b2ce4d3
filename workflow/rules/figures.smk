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


use rule picture as reduction_picture with:
    output:
        multiext(f"{RESULTS}/figures/{{scan}}.{{show}}", ".png", ".pdf"),
    log:
        f"{RESULTS}/logs/picture/{{scan}}.{{show}}.log",
    params:
        command=lambda wildcards: study.picture_command(wildcards.scan, wildcards.show),


use rule picture as comparison with:
    input:
        lambda wildcards: [study.reduced(name) for name in study.compared(wildcards.scan)],
    output:
        multiext(f"{RESULTS}/figures/{{scan}}.comparison", ".png", ".pdf"),
    log:
        f"{RESULTS}/logs/picture/{{scan}}.comparison.log",
    params:
        command=lambda wildcards: study.comparison_command(wildcards.scan),
