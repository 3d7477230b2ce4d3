rule partition:
    """Create the scan's empty store and cut its grid into chunks."""
    output:
        f"{RESULTS}/scans/{{scan}}/{{fingerprint}}.plan.json",
    log:
        f"{RESULTS}/logs/partition/{{scan}}.{{fingerprint}}.log",
    # This rule is brief, and every scan waits for it.
    localrule: True
    resources:
        lifetime=worker_lifetime,
        scan_device=jobs.device,
    params:
        stage=stage("partition"),
        store=store_of,
        model=scan_key("model"),
        x=scan_key("x"),
        y=scan_key("y"),
        z=scan_key("z"),
        fixed=scan_key("fixed"),
        method=lambda wildcards: settings.method(wildcards.scan),
        chunk=scan_key("chunk"),
    shell:
        "{params.stage:q} --store {params.store:q} --model {params.model:q} --x {params.x:q} --y {params.y:q}"
        " --z {params.z:q} --fixed {params.fixed:q} --method {params.method:q}"
        " --chunk {params.chunk:q} --lifetime {resources.lifetime} --device {resources.scan_device:q}"
        " --out {output:q} > {log:q} 2>&1"
