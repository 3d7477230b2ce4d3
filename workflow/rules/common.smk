import math
import sys

# RELEASE is a param of every rule after `evaluate`, so an upgrade redraws the figures but integrates nothing again.
from kneadflow.base.release import RELEASE
from kneadflow.paper.catalogue import COMPARISON, FIGURES
from kneadflow.workflow.execution.drivers import expected_workers
from kneadflow.workflow.execution.dry_run import print_estimates
from kneadflow.workflow.execution.registration import register
from kneadflow.workflow.rules.params import Params

# The config is read by kneadflow's own strict reader, and is validated before any job starts.
jobs = register(workflow)
study = jobs.study
if workflow.is_main_process:
    study.withdraw_false_markers()
    study.warn()

RESULTS = study.results
settings = Params(study)

# On a cluster, these are mem_mb, runtime, slurm_partition, slurm_account, qos and clusters, as cluster.yaml has them.
# Any that --default-resources sets is left out, so that it applies. docs/slurm.md gives the order of precedence.
CLUSTER_RESOURCES = jobs.site.resources()


wildcard_constraints:
    scan=study.scan_pattern,
    diagram=r"[\w-]+",
    fingerprint="[0-9a-f]{16}",


def stage(name):
    """The command for a function of kneadflow/workflow/stages/programs.py, in the Python that runs Snakemake."""
    return verbatim([sys.executable, "-m", "kneadflow.workflow", name])


def store_of(wildcards):
    return study.store(wildcards.scan)


def scan_key(key):
    """Return a param that gives the value of one key of the job's scan."""
    return lambda wildcards: settings.of_scan(wildcards.scan, key)


def verbatim(value):
    """Wrap a value in a function, since Snakemake would take the braces in a plain string for wildcards."""
    return lambda wildcards: value


def worker_lifetime(wildcards):
    return math.ceil(expected_workers("evaluate", rules.evaluate, jobs, wildcards.scan).lifetime_seconds)


def recorded_settings(wildcards, output):
    """Read the settings that made a picture. The report must show those, even if the config has changed since."""
    record = Path(output.settings)
    return record.read_text() if record.exists() else "not recorded"


def settings_to_record(scans, diagrams=(), *, rule):
    """Return a param with the settings that a rule records beside its pictures.

    A report runs nothing and yet lists every param of a job, so in a report this param is the existing record.
    """
    record = Path(study.on_disk(study.record(rule)))

    def text(wildcards):
        is_only_reading = workflow.executor_plugin is None
        return record.read_text() if is_only_reading and record.exists() else settings.report(scans, diagrams)

    return text


def reported(path, category, **labels):
    """Mark an output for the report, unless it is a PDF or a picture's bare pixels."""
    if path.endswith((".pdf", ".pixels.png")):
        return path
    return report(path, caption="../report/result.rst", category=category, labels=labels)
