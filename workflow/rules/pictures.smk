# Each scan has a rule, since each has its own set of pictures.
for scan in study.scans:

    rule:
        name:
            f"pictures_{scan}"
        input:
            reductions=[study.reduced(name) for name in study.painted_scans(scan)],
            overlays=study.overlays(scan),
        output:
            results=[reported(path, "Scans", picture=Path(path).stem) for path in study.pictures(scan)],
            settings=study.record(f"pictures_{scan}"),
        log:
            f"{RESULTS}/logs/pictures/{scan}.log",
        group:
            jobs.group("pictures", verbatim(study.scans_behind_pictures(scan)))
        resources:
            **CLUSTER_RESOURCES,
        params:
            stage=stage("pictures"),
            release=RELEASE,
            pictures=verbatim(settings.main_pictures(study.painted_scans(scan))),
            others=verbatim(settings.other_pictures(scan)),
            q=study.config.q,
            caption=f"The scan ``{scan}``.",
            settings=settings_to_record([scan], rule=f"pictures_{scan}"),
            recorded=recorded_settings,
        shell:
            "{params.stage:q} --reductions {input.reductions:q} --overlays {input.overlays:q}"
            " --pictures {params.pictures:q} --others {params.others:q} --q {params.q}"
            " --out {output.results:q} > {log:q} 2>&1"
            " && printf %s {params.settings:q} > {output.settings:q}"
