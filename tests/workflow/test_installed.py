"""The package as users get it: from a wheel, away from the checkout."""

import os
import site
import sys

import pytest

from tests.support import ROOT, run_command

pytestmark = pytest.mark.slow


@pytest.fixture(scope="module")
def run(tmp_path_factory):
    """Runs a shell script in an environment that has the built wheel, and borrows only its dependencies from ours."""
    folder = tmp_path_factory.mktemp("installed")
    run_command([sys.executable, "-m", "build", "--no-isolation", "--outdir", folder, ROOT])
    run_command([sys.executable, "-m", "venv", "--without-pip", folder / "venv"])
    python = folder / "venv/bin/python"
    install = ["--python", python, "install", "--no-deps", "--no-index", *folder.glob("*.whl")]
    run_command([sys.executable, "-m", "pip", *install], env=_without("PYTHONPATH"))
    (packages,) = folder.glob("venv/lib/*/site-packages")
    (packages / "dependencies.pth").write_text(site.getsitepackages()[0])
    environment = _without("PYTHONPATH") | {"PATH": f"{python.parent}:{os.environ['PATH']}"}

    def run(script, cwd):
        script = f'snakemake() {{ python -m snakemake "$@"; }}\n{script}'
        return run_command(["bash", "-ec", script], cwd=cwd, env=environment)

    assert run("python -c 'import kneadflow; print(kneadflow.snakefile())'", folder).startswith(str(packages))
    return run


def _without(name):
    return {key: value for key, value in os.environ.items() if key != name}


def test_a_new_study_works_as_it_is(run, tmp_path):
    run(
        "kneadflow init 'my study'; cd 'my study'; snakemake --config resolution=30; snakemake --profile slurm -n",
        tmp_path,
    )
    assert (tmp_path / "my study/results/figures/example.png").stat().st_size > 20_000
