"""The manual: its examples run, its links lead somewhere, and its site builds."""

import os
import re
import subprocess
import sys
import textwrap
from itertools import groupby
from pathlib import Path

import pytest
import yaml

import kneadflow as kf
from kneadflow.workflow.config.settings import load_config
from tests.support import ROOT

pytestmark = pytest.mark.slow

PAGES = ["README.md", "CONTRIBUTING.md", "config/README.md", *sorted(f"docs/{p.name}" for p in ROOT.glob("docs/*.md"))]
TUTORIAL = "docs/tutorial.md"
TOPICS = ("docs/attractors.md", "docs/bifurcations.md", "docs/critical.md")
FENCE = re.compile(
    r"^(?P<excuse> *<!-- not run: \S.*-->\n+)?(?P<indent> *)```(?P<language>\w*)\n(?P<code>(?s:.*?))^(?P=indent)```$",
    re.MULTILINE,
)


def text_of(page):
    return (ROOT / page).read_text(encoding="utf-8")


def blocks(page, *languages):
    """The language and the code of each block that is not excused."""
    found = [each for each in FENCE.finditer(text_of(page)) if each["language"] in languages and not each["excuse"]]
    return [(each["language"], textwrap.dedent(each["code"])) for each in found]


def run_examples(page, folder):
    """As one shell script, so that a `cd` lasts. Python blocks in a row are one program."""
    script = ""
    for language, group in groupby(blocks(page, "sh", "python"), key=lambda block: block[0]):
        code = "".join(code for _, code in group)
        script += code if language == "sh" else f"python - <<'END_OF_EXAMPLE'\n{code}END_OF_EXAMPLE\n"
    path = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"
    done = subprocess.run(
        ["bash", "-exo", "pipefail", "-c", script],
        cwd=folder,
        env=os.environ | {"PATH": path, "MPLBACKEND": "agg"},
        stdin=subprocess.DEVNULL,
        capture_output=True,
        text=True,
        timeout=900,
    )
    assert done.returncode == 0, done.stdout[-3000:] + done.stderr[-3000:]
    return done.stdout


def pages_with_examples():
    """A page on one topic takes minutes, since its examples are real studies."""
    for page in PAGES:
        if page != TUTORIAL and blocks(page, "sh", "python"):
            yield pytest.param(page, marks=[pytest.mark.long] if page in TOPICS else [])


@pytest.mark.parametrize("page", list(pages_with_examples()))
def test_the_examples_run(page, tmp_path):
    run_examples(page, tmp_path)


def test_the_tutorial(tmp_path):
    output = run_examples(TUTORIAL, tmp_path)
    assert 0.1 < float(re.search(r"(\S+) of the orbits escape", output)[1]) < 0.9
    for name in ("jerk.check", "point", "words", "loop", "results/figures/jerk"):
        assert (tmp_path / f"jerk-study/{name}.png").exists()


@pytest.mark.parametrize("page", [page for page in PAGES if blocks(page, "yaml")])
def test_each_yaml_block_is_a_model_or_a_config(page, tmp_path):
    file = tmp_path / "example.yaml"
    for _, code in blocks(page, "yaml"):
        file.write_text(code, encoding="utf-8")
        if {"equations", "map"} & set(yaml.safe_load(code)):
            kf.load_model(file)
        else:
            load_config([file])


@pytest.mark.parametrize("page", PAGES)
def test_no_block_escapes_by_its_spelling(page):
    assert "```" not in FENCE.sub("", text_of(page))
    assert not blocks(page, "bash", "shell", "console", "py", "python3", "pycon", "yml")


def prose_of(page):
    return FENCE.sub("", text_of(page))


def anchors(page):
    """As GitHub makes them from the headings."""
    headings = re.findall(r"^#+ (.*)", prose_of(page), re.MULTILINE)
    return {re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings}


@pytest.mark.parametrize("page", PAGES)
def test_relative_links_resolve(page):
    for link in re.findall(r"\]\((?!\w+:)([^)\s]+)\)", prose_of(page)):
        path, _, anchor = link.partition("#")
        target = (ROOT / page).parent / path if path else ROOT / page
        assert target.exists(), link
        if anchor and target.suffix == ".md":
            assert anchor in anchors(target), link


def test_the_guide_names_every_public_name():
    assert [name for name in kf.__all__ if not re.search(rf"`{name}\b", text_of("docs/python.md"))] == []


def test_the_citation_has_this_version():
    assert yaml.safe_load(text_of("CITATION.cff"))["version"] == kf.__version__


@pytest.mark.long
def test_the_site_has_the_whole_interface_and_loads_nothing_from_elsewhere(tmp_path):
    subprocess.run(
        [sys.executable, "-m", "sphinx", "--quiet", "--fail-on-warning", ROOT / "docs", tmp_path], check=True
    )
    reference, index = ((tmp_path / name).read_text(encoding="utf-8") for name in ("api.html", "searchindex.js"))
    assert [name for name in kf.__all__ if f'id="kneadflow.{name}"' not in reference] == []
    assert "kneadflow.kneading_invariant" in index
    for file in [*tmp_path.rglob("*.html"), *tmp_path.rglob("*.css")]:
        remote = r"""(<(script|link|img)\b[^>]*(src|href)=|url\(|@import )["']?(https?:)?//"""
        assert not re.search(remote, file.read_text(encoding="utf-8")), file.name
