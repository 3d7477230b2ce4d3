"""The package as users get it: from a wheel, away from the checkout."""

import os
import re
import site
import subprocess
import sys

import pytest

import kneadflow as kf
from tests.support import ROOT


@pytest.fixture(scope="module")
def run(tmp_path_factory):
    """Runs a shell script in an environment that has the built wheel, and borrows only its dependencies from ours."""
    folder = tmp_path_factory.mktemp("installed")
    subprocess.run([sys.executable, "-m", "build", "--no-isolation", "--outdir", folder, ROOT], check=True)
    subprocess.run([sys.executable, "-m", "venv", "--without-pip", folder / "venv"], check=True)
    python = folder / "venv/bin/python"
    install = ["--python", python, "install", "--no-deps", "--no-index", *folder.glob("*.whl")]
    subprocess.run([sys.executable, "-m", "pip", *install], check=True, env=_without("PYTHONPATH"))
    (packages,) = folder.glob("venv/lib/*/site-packages")
    (packages / "dependencies.pth").write_text(site.getsitepackages()[0])
    environment = _without("PYTHONPATH") | {"PATH": f"{python.parent}:{os.environ['PATH']}"}

    def run(script, cwd):
        script = f'snakemake() {{ python -m snakemake "$@"; }}\n{script}'
        done = subprocess.run(["bash", "-ec", script], cwd=cwd, env=environment, capture_output=True, text=True)
        assert done.returncode == 0, done.stdout[-3000:] + done.stderr[-3000:]
        return done.stdout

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


def test_the_tutorial(run, tmp_path):
    blocks = re.findall(r"```(sh|python)\n(.*?)```", (ROOT / "docs/tutorial.md").read_text(), re.DOTALL)
    output = run("".join(code if kind == "sh" else f"python - <<'END'\n{code}END\n" for kind, code in blocks), tmp_path)
    assert 0.1 < float(re.search(r"(\S+) of the orbits escape", output)[1]) < 0.9
    for name in ("jerk.check", "point", "words", "loop", "results/figures/jerk"):
        assert (tmp_path / f"jerk-study/{name}.png").exists()


def test_the_reference_page_has_every_public_name():
    page = (ROOT / "docs/python.md").read_text()
    assert [name for name in kf.__all__ if f"`{name}" not in page] == []
