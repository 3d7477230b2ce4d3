"""The workflow takes its config as any Snakemake workflow does, and runs under any executor."""

import re
import signal
import sys

import psutil
import pytest

from docs import draw_workflow
from tests.support import Child, copy_workflow, snakemake, wait_until

pytestmark = pytest.mark.slow

SCAN = '{model: lorenz, x: "r=10:60:9", y: "sigma=5:20:8", reductions: []}'
INCLUDE = "import kneadflow\ninclude: kneadflow.snakefile()\n"
OWN_RULE = """
rule own:
    output: "own.txt"
    params: total=config["mykey"] + config["filed"]
    shell: "echo {params.total} > {output}"
"""


@pytest.fixture
def study(tmp_path):
    (copy_workflow(tmp_path) / "config/config.yaml").write_text(f"filed: 2\nscans: {{usual: {SCAN}}}")
    (tmp_path / "other.yaml").write_text(f"scans:\n  other: {SCAN[:-1]}, picture: {{window: 10:30}}}}")
    return tmp_path


def test_configfile_chooses_the_study_and_flags_and_code_change_it(study):
    (study / "Snakefile").write_text(f'configfile: "other.yaml"\nconfig["results"] = "out"\n{INCLUDE}')
    plan = snakemake(study, "all", "--dry-run", "--printshellcmds", "--config", "resolution=4")
    assert ("out/figures/other.png" in plan, "usual" in plan) == (True, False)
    assert ("window: [10, 30]" in plan, "r=10:60:4" in plan) == (True, True)


def test_a_configfile_that_comes_too_late_is_refused(study):
    (study / "Snakefile").write_text(f'{INCLUDE}configfile: "other.yaml"\n')
    output = snakemake(study, "all", check=False)
    assert ("move `configfile:` above" in output, "Traceback" in output) == (True, False)


def test_keys_of_ones_own_reach_ones_rules_and_a_mistyped_one_of_ours_is_named(study):
    (study / "Snakefile").write_text(INCLUDE + OWN_RULE)
    snakemake(study, "own", "--config", "mykey=1")
    assert (study / "own.txt").read_text() == "3\n"
    output = snakemake(study, "own", "--config", "mykey=1", "resolutoin=4", check=False)
    assert "unknown key 'resolutoin'; did you mean 'resolution'?" in output


@pytest.mark.long
def test_two_modules_have_their_own_configs_and_prefixes(study):
    module = "module {0}:\n    snakefile: kneadflow.snakefile()\n    config: config['{0}']\n    prefix: 'at_{0}'\n"
    use = "use rule * from {0} as {0}_*\n"
    (study / "both.yaml").write_text(f"a: {{scans: {{one: {SCAN}}}}}\nb: {{extends: other.yaml, results: out}}")
    parts = [(module + use).format(name) for name in "ab"]
    (study / "Snakefile").write_text("".join(['import kneadflow\nconfigfile: "both.yaml"\n', *parts]))
    snakemake(study, "a_all", "b_scans")
    assert (study / "at_a/results/figures/one.png").exists()
    assert list(study.glob("at_b/out/scans/other/*.zarr/receipts/[0-9]*.json"))
    assert not (study / "results").exists()


@pytest.mark.long
def test_another_executor_runs_the_rules_and_each_scan_stays_in_its_job(study):
    (study / "slurm/cluster.yaml").write_text("small_scan: 0.001s\nmemory: 3G\ncores: 1")
    submit = study / "submit"
    submit.write_text('#!/bin/sh\necho "$1 $2" >> submitted\nsetsid sh "$3" > job.log 2>&1 &\necho $!\n')
    submit.chmod(0o755)
    flags = ["--profile", "slurm", "--executor", "cluster-generic", "--seconds-between-status-checks", "1"]
    flags += ["--cluster-generic-submit-cmd", "./submit {rule} {resources.mem_mb}"]
    snakemake(study, "scans", *flags)
    assert (study / "submitted").read_text() == "evaluate 3072\n"
    assert (len(list(study.glob("results/scans/usual/*.done"))), list(study.glob("**/*.jobs"))) == (1, [])

    (study / "slurm/cluster.yaml").write_text("prologue: module load python")
    assert "move its commands to --precommand" in snakemake(study, *flags, check=False)


def test_reading_the_rules_starts_no_process(study):
    report = "import psutil\nrule last:\n    input: rules.all.input, lambda _: print(psutil.Process().children()) or []"
    (study / "Snakefile").write_text(f"{INCLUDE}{report}\n")
    assert "\n[]\n" in snakemake(study, "last", "--profile", "slurm", "--summary")
    assert not (study / "results").exists()


def test_kill_stops_a_local_scan(study):
    (study / "config/config.yaml").write_text('scans: {big: {model: lorenz, x: "r=25:125:9000", y: "sigma=5:50:9000"}}')
    with Child([sys.executable, "-m", "snakemake"], cwd=study) as run:
        run.wait_for(lambda: any(study.glob("results/scans/big/*.zarr/receipts/[0-9]*.json")))
        children = psutil.Process(run.process.pid).children(recursive=True)
        run.process.send_signal(signal.SIGTERM)
        assert run.wait() != 0
        assert ("Traceback" in run.output, "Exception" in run.output) == (False, False), run.output
        wait_until(lambda: not any(each.is_running() and each.status() != "zombie" for each in children))
    assert not list(study.glob("results/scans/big/*.done"))


def test_the_manuals_graph_is_that_of_the_rules():
    """If this fails, run docs/draw_workflow.py."""
    drawn = re.findall(r"<title>(\w+)&#45;&gt;(\w+)</title>", draw_workflow.PICTURE.read_text())
    assert sorted(drawn) == draw_workflow.dependencies() != []
