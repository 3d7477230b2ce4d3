rule evaluate:
    """Compute the chunks that the store lacks, on Dask workers that each write their own."""
    input:
        rules.partition.output,
    output:
        f"{RESULTS}/scans/{{scan}}/{{fingerprint}}.done",
    log:
        f"{RESULTS}/logs/evaluate/{{scan}}.{{fingerprint}}.log",
    conda:
        ENVIRONMENT
    threads: workflow.cores
    params:
        command=lambda wildcards: study.scan_command("evaluate", wildcards.scan),
    shell:
        "{params.command} --threads {threads} --outputs {output:q} 2>&1 | tee {log:q}"
