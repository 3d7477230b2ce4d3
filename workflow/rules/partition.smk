rule partition:
    """Create the scan's empty store and cut its grid into chunks."""
    output:
        f"{RESULTS}/scans/{{scan}}/{{fingerprint}}.plan.json",
    log:
        f"{RESULTS}/logs/partition/{{scan}}.{{fingerprint}}.log",
    localrule: True
    conda:
        ENVIRONMENT
    params:
        command=lambda wildcards: study.scan_command("partition", wildcards.scan),
    shell:
        "{params.command} --outputs {output:q} > {log:q} 2>&1"
