# A rule for each scan, since each has its own set of pictures.
for scan in study.scans:

    rule:
        name:
            f"pictures_{scan}"
        input:
            study.picture_inputs(scan),
        output:
            study.pictures(scan),
        log:
            f"{RESULTS}/logs/pictures/{scan}.log",
        conda:
            ENVIRONMENT
        resources:
            **placement.resources(),
        params:
            command=lambda wildcards, scan=scan: study.pictures_command(scan),
        shell:
            "{params.command} --outputs {output:q} > {log:q} 2>&1"
