from kneadflow.paper.catalogue import COMPARISON, FIGURES
from kneadflow.workflow.placement import Placement
from kneadflow.workflow.study import Study

# The config is read by kneadflow's own strict reader, and is validated before any job starts.
study = Study(workflow.config_settings.configfiles, workflow.config_settings.config)
if workflow.is_main_process:
    study.withdraw_false_markers()
if workflow.output_settings.dryrun:
    study.print_estimates()

placement = Placement(study, workflow)
if workflow.remote_exec:
    shell.prefix(placement.prologue)

RESULTS = study.results
ENVIRONMENT = "../../envs/environment.yaml"


wildcard_constraints:
    scan=study.scan_pattern,
    diagram=r"[\w-]+",
    fingerprint="[0-9a-f]{16}",


def reported(path, category, **labels):
    """Of the two formats of a picture, the report shows the PNG."""
    if path.endswith((".pdf", ".pixels.png")):
        return path
    return report(path, caption="../report/result.rst", category=category, labels=labels)
