# A rule for each of the paper's figures, so that `snakemake fig08` builds that one and what it needs.
for name, entry in FIGURES.items() if study.config.paper else ():

    rule:
        name:
            name
        input:
            study.paper_inputs(entry),
        output:
            reported(f"{RESULTS}/figures/{name}.png", "The paper's figures", figure=name),
            f"{RESULTS}/figures/{name}.pdf",
        log:
            f"{RESULTS}/logs/paper/{name}.log",
        conda:
            ENVIRONMENT
        resources:
            **placement.resources(),
        params:
            command=lambda wildcards, name=name: study.paper_command(FIGURES[name], name),
            caption=entry.caption,
            settings=lambda wildcards, entry=entry: study.settings_text(entry.scans, entry.diagrams),
        shell:
            "{params.command} --outputs {output:q} > {log:q} 2>&1"


rule paper_values:
    """Compare each number that the paper states with ours."""
    input:
        study.paper_inputs(COMPARISON),
    output:
        reported(f"{RESULTS}/paper_values.csv", "The paper's figures", figure="values"),
    log:
        f"{RESULTS}/logs/paper/values.log",
    conda:
        ENVIRONMENT
    resources:
        **placement.resources(),
    params:
        command=lambda wildcards: study.paper_command(COMPARISON),
        caption=COMPARISON.caption,
        settings=lambda wildcards: study.settings_text((), COMPARISON.diagrams),
    shell:
        "{params.command} --outputs {output:q} > {log:q} 2>&1"
