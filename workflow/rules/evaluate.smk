rule evaluate:
    """Compute the chunks that the store lacks, on Dask workers that each write their own."""
    input:
        rules.partition.output,
    output:
        f"{RESULTS}/scans/{{scan}}/{{fingerprint}}.done",
    log:
        f"{RESULTS}/logs/evaluate/{{scan}}.{{fingerprint}}.log",
    # Scans need all cores. The jobs that need one then run side by side at the end, and none is kept idle.
    priority: 1
    localrule: True
    threads: lambda wildcards: placement.driver_threads(wildcards.scan)
    resources:
        stage_threads=lambda wildcards, threads: placement.stage_threads(wildcards.scan, threads),
    params:
        stage=stage("evaluate"),
        store=store_of,
    shell:
        "{params.stage:q} --store {params.store:q} --threads {resources.stage_threads}"
        " --out {output:q} 2>&1 | tee -i {log:q}"
