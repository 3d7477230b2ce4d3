rule centres:
    """Find a finished scan's T-points and saddles, with no guesses."""
    input:
        lambda wildcards: study.marker(wildcards.scan),
    output:
        multiext(f"{RESULTS}/centres/{{scan}}", ".json", ".csv"),
    log:
        f"{RESULTS}/logs/centres/{{scan}}.log",
    conda:
        ENVIRONMENT
    resources:
        **placement.resources(),
    params:
        command=lambda wildcards: study.centres_command(wildcards.scan),
    shell:
        "{params.command} --outputs {output:q} > {log:q} 2>&1"


rule diagram:
    """Continue the curves of one diagram."""
    input:
        lambda wildcards: [study.marker(scan) for scan in study.seeding_scans(wildcards.diagram)],
    output:
        f"{RESULTS}/diagrams/{{diagram}}.json",
    log:
        f"{RESULTS}/logs/diagram/{{diagram}}.log",
    conda:
        ENVIRONMENT
    resources:
        **placement.resources(),
    params:
        command=lambda wildcards: study.diagram_command(wildcards.diagram),
    shell:
        "{params.command} --outputs {output:q} > {log:q} 2>&1"
