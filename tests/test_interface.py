"""The public names explain themselves, and each setting is the same in Python, on the command line and in a file."""

import doctest
import inspect
import json
import logging
import re
import typing

import jsonschema
import pytest
import yaml

import kneadflow as kf
from kneadflow.base.keywords import OMITTED
from kneadflow.bifurcations.settings import CurveSettings
from kneadflow.cli import main
from kneadflow.cli.flags import flag
from kneadflow.exponents.settings import LyapunovSettings
from kneadflow.kneading.settings import KneadingSettings
from kneadflow.models.settings import ModelSettings
from kneadflow.plotting.settings import Picture
from kneadflow.scan.clusters.settings import ClusterSettings
from kneadflow.scan.definition import ScanDefinition
from kneadflow.workflow.config.schemas import schema_text
from tests.support import DATA, ROOT

SCAN = ["scan", "lorenz", "--x", "r=20:30:3", "--y", "sigma=9:10:2", "--out"]


@pytest.fixture(autouse=True)
def in_scratch_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.mark.parametrize("name", kf.__all__)
def test_each_public_name_has_its_arguments_result_method_and_an_example_that_runs(name):
    public = getattr(kf, name)
    text = inspect.getdoc(public)
    sections = dict(re.findall(r"^(\w+)\n-+\n(.*?)(?=^\w+\n-+\n|\Z)", text, re.MULTILINE | re.DOTALL))
    assert {"Notes", "Examples", *(["Returns"] if inspect.isfunction(public) else [])} <= set(sections)
    if inspect.isfunction(public) or not issubclass(public, int | Exception):
        described = re.findall(r"^\**([\w, ]*\w)", re.sub(r"(?m)^ .*", "", sections.get("Parameters", "")), re.M)
        assert {each for line in described for each in line.split(", ")} == set(inspect.signature(public).parameters)
    example = doctest.DocTestParser().get_doctest(text, {"kf": kf}, name, None, None)
    outcome = doctest.DocTestRunner(optionflags=doctest.ELLIPSIS).run(example)
    assert (outcome.failed, outcome.attempted > 0) == (0, True)


def test_every_type_of_ours_that_is_returned_is_exported():
    functions = [each for name in kf.__all__ if inspect.isfunction(each := getattr(kf, name))]
    returned = [each.__annotations__["return"] for each in functions]
    returned += [part for each in typing.get_type_hints(kf.Diagram).values() for part in typing.get_args(each)]
    ours = {each.__name__ for each in returned if getattr(each, "__module__", "").startswith("kneadflow")}
    assert {"Point", "Curve"} <= ours <= set(kf.__all__)


@pytest.mark.parametrize(
    ("name", "settings"),
    [
        ("Model", ModelSettings),
        ("kneadings", KneadingSettings),
        ("orbit", KneadingSettings),
        ("t_point", KneadingSettings),
        ("lyapunov", LyapunovSettings),
        ("run_scan", ScanDefinition),
        ("run_scan", ClusterSettings),
        ("plot_scan", Picture),
        ("bifurcation_curve", CurveSettings),
    ],
)
def test_a_function_names_each_key_with_its_default(name, settings):
    keywords = inspect.signature(getattr(kf, name)).parameters
    fields = {key: field for key, field in settings.model_fields.items() if (name, key) != ("t_point", "start")}
    assert set(fields) <= set(keywords)
    for key, field in fields.items():
        assert field.description
        assert keywords[key].default in (field.default, None, OMITTED, inspect.Parameter.empty)
    with pytest.raises(kf.InputError, match=f"did you mean '{key}'"):
        getattr(kf, name)(**{f"{key}x": 1} | ({"model": "lorenz"} if "model" in keywords else {}))


@pytest.mark.parametrize(
    ("command", "settings"), [("scan", KneadingSettings), ("point", LyapunovSettings), ("plot", Picture)]
)
def test_a_command_has_a_flag_for_each_key_with_its_meaning(command, settings, capsys):
    with pytest.raises(SystemExit):
        main([command, "--help"])
    shown = "".join(capsys.readouterr().out.split())
    for key, field in settings.model_fields.items():
        assert flag(key) in shown
        assert "".join(field.description.split()) in shown


def test_quiet_and_verbose(capsys):
    said = {}
    for name, before, after in (("quiet", ["-q"], []), ("usual", [], []), ("verbose", [], ["-v"])):
        assert main([*before, *SCAN, name, *after]) == 0
        said[name] = capsys.readouterr().err
    assert said["quiet"] == ""
    assert ("computed 1 chunk and" in said["usual"], "is written" in said["usual"]) == (True, False)
    assert "chunk (0, 0) is written" in said["verbose"]


def test_messages_go_to_the_programs_own_handlers_or_else_to_standard_error(caplog, capsys, monkeypatch):
    kf.run_scan("lorenz", x="r=20:30:3", y="sigma=9:10:2", out="s.zarr")
    assert ("computed 1 chunk and" in caplog.text, capsys.readouterr().err) == (True, "")
    with monkeypatch.context() as patch:
        patch.setattr(logging.root, "handlers", [])
        kf.run_scan("lorenz", x="r=20:30:3", y="sigma=9:10:2", out="s.zarr")
    assert "computed 0 chunks" in capsys.readouterr().err


FILES = {
    "config": [*ROOT.glob("config/*.yaml"), *DATA.glob("released/study/config/*.yaml")],
    "model": [*ROOT.glob("kneadflow/models/*.yaml"), ROOT / "kneadflow/template/model.yaml"],
    "cluster": [ROOT / "slurm/cluster.yaml", DATA / "released/study/slurm/cluster.yaml"],
}


@pytest.mark.parametrize("kind", FILES)
def test_the_schema_accepts_our_files_and_refuses_a_misspelt_key(kind):
    validator = jsonschema.Draft202012Validator(json.loads(schema_text(kind)))
    for path in FILES[kind]:
        document = yaml.safe_load(path.read_text())
        validator.validate(document)
        assert not validator.is_valid(document | {"misspelt": 1})


@pytest.mark.parametrize(
    "text",
    [
        "scans: {a: {kneading: {rule: windng}}}",
        "scans: {a: {picture: {show: entropie}}}",
        "scans: {a: {model: {equation: {x: y}}}}",
        "diagrams: {a: {curves: {b: {kind: hopff}}}}",
    ],
)
def test_the_schema_knows_nested_keys_and_their_choices(text):
    assert not jsonschema.Draft202012Validator(json.loads(schema_text("config"))).is_valid(yaml.safe_load(text))


def test_a_new_study_points_editors_to_its_schemas(tmp_path):
    assert main(["init", "study"]) == 0
    for kind, name in {"model": "model.yaml", "config": "config/config.yaml", "cluster": "slurm/cluster.yaml"}.items():
        path = tmp_path / "study" / name
        assert (path.parent / re.search(r"\$schema=(.*)", path.read_text())[1]).read_text() == schema_text(kind)
