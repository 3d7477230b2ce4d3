rule centres:
    """Find a finished scan's T-points and plane saddles, with no guesses."""
    input:
        lambda wildcards: study.marker(wildcards.scan),
    output:
        multiext(f"{RESULTS}/centres/{{scan}}", ".json", ".csv"),
    log:
        f"{RESULTS}/logs/centres/{{scan}}.log",
    group:
        jobs.group("centres")
    resources:
        **CLUSTER_RESOURCES,
    params:
        stage=stage("centres"),
        release=RELEASE,
        store=store_of,
    shell:
        "{params.stage:q} --store {params.store:q} --out {output:q} > {log:q} 2>&1"


rule loops:
    """Find a finished scan's homoclinic curves, and tell them from the seams of its rule."""
    input:
        lambda wildcards: study.marker(wildcards.scan),
    output:
        f"{RESULTS}/loops/{{scan}}.json",
    log:
        f"{RESULTS}/logs/loops/{{scan}}.log",
    group:
        jobs.group("loops")
    threads: jobs.threads
    resources:
        **CLUSTER_RESOURCES,
    params:
        stage=stage("loops"),
        release=RELEASE,
        store=store_of,
        settings=scan_key("loops"),
    shell:
        "{params.stage:q} --store {params.store:q} --settings {params.settings:q} --threads {threads}"
        " --out {output:q} > {log:q} 2>&1"


rule diagram:
    """Continue the curves of one diagram."""
    input:
        lambda wildcards: [study.marker(scan) for scan in study.seeding_scans(wildcards.diagram)],
    output:
        f"{RESULTS}/diagrams/{{diagram}}.json",
    log:
        f"{RESULTS}/logs/diagram/{{diagram}}.log",
    group:
        jobs.group("diagram", lambda wildcards: study.seeding_scans(wildcards["diagram"]))
    resources:
        **CLUSTER_RESOURCES,
    params:
        stage=stage("diagram"),
        release=RELEASE,
        model=lambda wildcards: settings.model_of(wildcards.diagram),
        curves=lambda wildcards: settings.curves(wildcards.diagram),
        seeds=lambda wildcards: [study.store(scan) for scan in study.seeding_scans(wildcards.diagram)],
    shell:
        "{params.stage:q} --model {params.model:q} --curves {params.curves:q} --seeds {params.seeds:q}"
        " --out {output:q} > {log:q} 2>&1"
