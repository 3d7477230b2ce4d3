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
        job=lambda wildcards: study.scan_job(wildcards.scan),
    shell:
        "{STAGE} partition {params.job:q} --outputs {output:q} > {log:q} 2>&1"
