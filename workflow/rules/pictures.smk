# A rule for each scan, since each has its own set of pictures.
for scan in study.scans:

    rule:
        name:
            f"pictures_{scan}"
        input:
            study.picture_inputs(scan),
        output:
            [reported(path, "Scans", picture=Path(path).stem) for path in study.pictures(scan)],
        log:
            f"{RESULTS}/logs/pictures/{scan}.log",
        conda:
            ENVIRONMENT
        resources:
            **placement.resources(),
        params:
            command=lambda wildcards, scan=scan: study.pictures_command(scan),
            caption=f"The scan ``{scan}``.",
            settings=lambda wildcards, scan=scan: study.settings_text([scan]),
        shell:
            "{params.command} --outputs {output:q} > {log:q} 2>&1"
