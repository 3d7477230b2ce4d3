PAPER_FIGURES = FIGURES if study.config.paper else {}

# Each of the paper's figures has a rule, so that `snakemake fig08` builds that one and what it needs.
for name, entry in PAPER_FIGURES.items():

    rule:
        name:
            name
        input:
            reductions=expand(f"{RESULTS}/reductions/{{scan}}.zarr", scan=entry.scans),
            diagrams=expand(f"{RESULTS}/diagrams/{{diagram}}.json", diagram=entry.diagrams),
            centres=expand(f"{RESULTS}/centres/{{scan}}.json", scan=entry.centres),
        output:
            results=[
                reported(f"{RESULTS}/figures/{name}.png", "The paper's figures", figure=name),
                f"{RESULTS}/figures/{name}.pdf",
            ],
            settings=f"{RESULTS}/settings/{name}.yaml",
        log:
            f"{RESULTS}/logs/paper/{name}.log",
        group:
            jobs.group("figures", verbatim(study.scans_behind([*entry.scans, *entry.centres], entry.diagrams)))
        resources:
            **CLUSTER_RESOURCES,
        params:
            stage=stage("figure"),
            release=RELEASE,
            figure=name,
            stores=[study.store(scan) for scan in entry.scans],
            pictures=verbatim(settings.main_pictures(entry.scans)),
            caption=entry.caption,
            settings=settings_to_record(entry.scans, entry.diagrams, rule=name),
            recorded=recorded_settings,
        shell:
            "{params.stage:q} --name {params.figure} --stores {params.stores:q} --reductions {input.reductions:q}"
            " --pictures {params.pictures:q} --diagrams {input.diagrams:q} --centres {input.centres:q}"
            " --out {output.results:q} > {log:q} 2>&1"
            " && printf %s {params.settings:q} > {output.settings:q}"


rule paper_values:
    """Compare each number that the paper states with ours."""
    input:
        expand(f"{RESULTS}/diagrams/{{diagram}}.json", diagram=COMPARISON.diagrams),
    output:
        results=reported(f"{RESULTS}/paper_values.csv", "The paper's figures", figure="values"),
        settings=f"{RESULTS}/settings/paper_values.yaml",
    log:
        f"{RESULTS}/logs/paper/values.log",
    group:
        jobs.group("values", lambda wildcards: study.scans_behind((), COMPARISON.diagrams))
    resources:
        **CLUSTER_RESOURCES,
    params:
        stage=stage("values"),
        release=RELEASE,
        caption=COMPARISON.caption,
        settings=settings_to_record((), COMPARISON.diagrams, rule="paper_values"),
        recorded=recorded_settings,
    shell:
        "{params.stage:q} --diagrams {input:q} --out {output.results:q} > {log:q} 2>&1"
        " && printf %s {params.settings:q} > {output.settings:q}"
