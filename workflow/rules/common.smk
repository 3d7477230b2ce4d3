import sys

# A param of every rule after the scan itself, so that an upgrade redraws the figures but integrates nothing again.
from kneadflow.base.release import RELEASE
from kneadflow.paper.catalogue import COMPARISON, FIGURES
from kneadflow.workflow.params import Params
from kneadflow.workflow.placement import Placement
from kneadflow.workflow.study import Study

# The config is read by kneadflow's own strict reader, and is validated before any job starts.
study = Study(workflow.config_settings.configfiles, workflow.config_settings.config)
if workflow.is_main_process:
    study.withdraw_false_markers()
    study.warn()
placement = Placement(study, workflow)
if workflow.output_settings.dryrun:
    study.print_estimates(placement.slurm)

RESULTS = study.results
settings = Params(study)


wildcard_constraints:
    scan=study.scan_pattern,
    diagram=r"[\w-]+",
    fingerprint="[0-9a-f]{16}",


def stage(name):
    """The command for a function of kneadflow/workflow/stages.py, in the Python that runs Snakemake."""
    return verbatim([sys.executable, "-m", "kneadflow.workflow", name])


def one_thread(wildcards):
    return placement.threads()


def store_of(wildcards):
    return study.store(wildcards.scan)


def scan_key(key):
    """The value of one key of the job's scan."""
    return lambda wildcards: settings.of_scan(wildcards.scan, key)


def verbatim(value):
    """Snakemake would take the braces in a plain string for wildcards."""
    return lambda wildcards: value


def recorded_settings(wildcards, output):
    """For the report, which must show what made a picture, and not what the config says now."""
    record = Path(output.settings)
    return record.read_text() if record.exists() else "not recorded"


def settings_to_record(scans, diagrams=()):
    """A report lists every param of a job, so there this one must not follow today's config either."""
    flags = {argument.partition("=")[0] for argument in sys.argv}  # Snakemake does not tell a Snakefile its mode
    if flags & {"--report", "--reporter"} and "--report-after-run" not in flags:
        return recorded_settings
    return lambda wildcards: settings.report(scans, diagrams)


def reported(path, category, **labels):
    """Of the two formats of a picture, the report shows the PNG."""
    if path.endswith((".pdf", ".pixels.png")):
        return path
    return report(path, caption="../report/result.rst", category=category, labels=labels)
