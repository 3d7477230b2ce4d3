rule evaluate:
    """Compute the chunks that the store lacks, on Dask workers that each write their own.

    Under SLURM, a scan above `small_scan` or on GPUs has a driver in place of a job. The threads and the resources are
    then those of each of its workers, and `_nodes` is how many of the allowed jobs it takes. The device is a resource
    and no param, since it changes no result.
    """
    input:
        f"{RESULTS}/scans/{{scan}}/{{fingerprint}}.plan.json",
    output:
        f"{RESULTS}/scans/{{scan}}/{{fingerprint}}.done",
    log:
        f"{RESULTS}/logs/evaluate/{{scan}}.{{fingerprint}}.log",
    # Scans need all cores. The jobs that need one then run side by side at the end, and none is kept idle.
    priority: 1
    group:
        jobs.group("evaluate")
    threads: jobs.scan_threads
    resources:
        **CLUSTER_RESOURCES,
        **jobs.card_resources(),
        _nodes=jobs.slurm_jobs("evaluate"),
        scan_device=jobs.device,
        scheduler=jobs.scheduler("evaluate"),
    params:
        stage=stage("evaluate"),
        store=store_of,
    shell:
        "{params.stage:q} --store {params.store:q} --threads {threads} --scheduler {resources.scheduler:q}"
        " --device {resources.scan_device:q} --out {output:q} 2>&1 | tee -i {log:q}"


rule name_store:
    """Note which of a scan's stores has its present settings, so that later rules need only the scan's name."""
    input:
        lambda wildcards: study.marker(wildcards.scan),
    output:
        f"{RESULTS}/scans/{{scan}}.current",
    log:
        f"{RESULTS}/logs/evaluate/{{scan}}.current.log",
    localrule: True
    params:
        store=store_of,
    shell:
        "printf %s {params.store:q} > {output:q} 2> {log:q}"
