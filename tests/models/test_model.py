import pytest

import kneadflow as kf
from tests.support import MODELS, ROOT

LORENZ = (ROOT / "kneadflow/models/lorenz.yaml").read_text()


@pytest.mark.parametrize("name", MODELS)
def test_a_model_is_rebuilt_from_its_fields(name):
    model = kf.load_model(name)
    assert kf.Model(**model.to_dict()) == model


def test_the_lasers_saddle_is_an_equilibrium_at_any_parameters():
    laser = kf.load_model("laser")
    saddle = dict(zip(laser.state_symbols, laser.saddle_guess, strict=True))
    assert [rate.subs(saddle).simplify() for rate in laser.field] == [0] * 6


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("x*z", "xz", r"equations.y: unknown name 'xz'; write x\*z"),
        ("observable", "observabel", "unknown key 'observabel'; did you mean 'observable'"),
        ("observable: x", "observable: r", "must depend on a variable"),
        ("8/3", "2,67", "line 7: a comma"),
        ("8/3", ".nan", "parameters.b: '.nan' is not a finite number"),
        ("  z:", "  y:", "line 6: the key 'y' stands twice"),
        (", z: 0", "", "saddle: z is missing"),
        ("z: 0", "z: x", "saddle.z: depends on a variable"),
        ("b: 8/3", "b: 8/3, x: 1", "already named"),
        ("  x:", "   x:", "line 5, .*not valid YAML"),
        ("x: sigma", "x sigma", "line 4, 'x sigma"),
    ],
)
def test_an_error_names_the_file_the_key_and_the_cure(tmp_path, old, new, message):
    path = tmp_path / "mine.yaml"
    path.write_text(LORENZ.replace(old, new))
    with pytest.raises(kf.InputError, match=f"mine.yaml.*{message}"):
        kf.load_model(path)


def test_a_misspelt_built_in_gets_a_suggestion():
    with pytest.raises(kf.InputError, match="did you mean 'lorenz'"):
        kf.load_model("lorentz")
