# Each scan has a rule, since each has its own set of pictures.
for scan, entry in study.scans.items():

    rule:
        name:
            f"pictures_{scan}"
        input:
            reductions=expand(f"{RESULTS}/reductions/{{scan}}.zarr", scan=study.painted_scans(scan)),
            loops=f"{RESULTS}/loops/{scan}.json" if entry.loops else [],
            diagrams=expand(f"{RESULTS}/diagrams/{{diagram}}.json", diagram=entry.diagrams),
            centres=f"{RESULTS}/centres/{scan}.json" if entry.centres else [],
        output:
            results=[reported(path, "Scans", picture=Path(path).stem) for path in study.pictures(scan)],
            settings=f"{RESULTS}/settings/pictures_{scan}.yaml",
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
            "{params.stage:q} --reductions {input.reductions:q}"
            " --overlays {input.loops:q} {input.diagrams:q} {input.centres:q}"
            " --pictures {params.pictures:q} --others {params.others:q} --q {params.q}"
            " --out {output.results:q} > {log:q} 2>&1"
            " && printf %s {params.settings:q} > {output.settings:q}"
