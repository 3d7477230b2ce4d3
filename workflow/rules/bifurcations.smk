rule centres:
    """Find a finished scan's T-points and plane saddles, with no guesses."""
    input:
        f"{RESULTS}/scans/{{scan}}.current",
        # It reads the coarser levels of the words, which no change of the reductions touches.
        ancient(lambda wildcards: study.levels(wildcards.scan)),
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
        f"{RESULTS}/scans/{{scan}}.current",
    output:
        f"{RESULTS}/loops/{{scan}}.json",
    log:
        f"{RESULTS}/logs/loops/{{scan}}.log",
    group:
        jobs.group("loops")
    threads: jobs.threads
    resources:
        **CLUSTER_RESOURCES,
        _nodes=jobs.slurm_jobs("loops"),
        scheduler=jobs.scheduler("loops"),
    params:
        stage=stage("loops"),
        release=RELEASE,
        store=store_of,
        settings=scan_key("loops"),
    shell:
        "{params.stage:q} --store {params.store:q} --settings {params.settings:q} --threads {threads}"
        " --scheduler {resources.scheduler:q} --out {output:q} > {log:q} 2>&1"


rule diagram:
    """Continue those curves of one diagram that have changed. One that fails leaves a note in its place."""
    input:
        lambda wildcards: expand(f"{RESULTS}/scans/{{scan}}.current", scan=study.seeding_scans(wildcards.diagram)),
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


rule check_curves:
    """Fail the run if a curve is missing. That waits for all else, since one needs the pictures to mend a guess."""
    input:
        diagrams=expand(f"{RESULTS}/diagrams/{{diagram}}.json", diagram=study.curves),
        others=[ancient(path) for path in study.products()],
    output:
        f"{RESULTS}/diagrams/all.checked",
    log:
        f"{RESULTS}/logs/diagram/all.checked.log",
    retries: 0
    localrule: True
    params:
        stage=stage("check_curves"),
    shell:
        "{params.stage:q} --diagrams {input.diagrams:q} --out {output:q} 2>&1 | tee {log:q}"
