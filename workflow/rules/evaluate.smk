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
    localrule: placement.driver_is_local
    threads: lambda wildcards: placement.driver_threads(wildcards.scan)
    resources:
        **placement.resources(driver=True),
        worker_jobs=lambda wildcards: placement.worker_jobs(wildcards.scan),
    params:
        stage=stage("evaluate"),
        store=store_of,
    shell:
        "{params.stage:q} --store {params.store:q} --threads {threads} --jobs {resources.worker_jobs}"
        " --out {output:q} 2>&1 | tee -i {log:q}"
