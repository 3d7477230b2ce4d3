"""The params of the rules: a study's settings, each written as one line of a config would hold it.

Snakemake reruns a job when one of its params changes, so each has only what decides that job's result.
"""

import math
import re
from collections.abc import Iterable, Sequence
from typing import Any

import yaml

from kneadflow.base.release import RELEASE
from kneadflow.models.loading import shortest_form
from kneadflow.models.model import Model
from kneadflow.settings.base import Settings
from kneadflow.settings.ranges import Axis, Range
from kneadflow.workflow.rules.study import Study

_HTML_TAG_START = r"<(?=[/!?A-Za-z])"


class Params:
    """Writes the settings of a study as the YAML text of its rules' params."""

    def __init__(self, study: Study) -> None:
        self.study = study

    def of_scan(self, scan: str, key: str) -> str:
        return self._line(getattr(self.study.scans[scan], key))

    def method(self, scan: str) -> str:
        """Write the scan's settings under the name of their kind."""
        definition = self.study.scans[scan]
        return self._line({definition.kind.name: definition.settings})

    def reductions(self, scan: str) -> str:
        """Write a scan's reductions. Keys that only pictures need are left out, so that they cause no new reduction."""
        return self._line([picture.selection for picture in self.study.scans[scan].pictures])

    def main_pictures(self, scans: Iterable[str]) -> str:
        return self._line({scan: self.study.scans[scan].pictures[0] for scan in scans})

    def other_pictures(self, scan: str) -> str:
        return self._line(self.study.scans[scan].pictures[1:])

    def model_of(self, diagram: str) -> str:
        return self._line(self._model(diagram))

    def curves(self, diagram: str) -> str:
        return self._line(self._curves(diagram))

    def _model(self, diagram: str) -> Model:
        return next(iter(self.study.curves[diagram].values())).model

    def _curves(self, diagram: str) -> dict[str, Any]:
        curves = self._plain(self.study.curves[diagram])
        return {name: {key: keys[key] for key in keys if key != "model"} for name, keys in curves.items()}

    def report(self, scans: Sequence[str], diagrams: Sequence[str] = ()) -> str:
        """Write all the settings that a picture is made from, defaults included, as YAML."""
        study = self.study
        settings = {
            "scans": {
                name: study.scans[name].to_dict() | {"picture": study.scans[name].pictures[0].model_dump(mode="json")}
                for name in scans
            },
            "diagrams": {
                name: {"model": self._model(name).to_dict(), "curves": self._curves(name)} for name in diagrams
            },
        }
        used: Any = {key: value for key, value in settings.items() if value}
        if not used:
            used = {"settings": "as in the caption"}
        used["kneadflow"] = RELEASE
        return _dumped(used, default_flow_style=None)

    def _line(self, value: object) -> str:
        """Write a value as one line of YAML."""
        return _dumped([self._plain(value)], default_flow_style=True, width=math.inf).strip()[1:-1]

    def _plain(self, value: Any) -> Any:
        """Return a value as plain data, in the shortest form that reads back as the same value."""
        if isinstance(value, Axis | Range):
            return str(value)
        if isinstance(value, Model):
            return shortest_form(value)
        if isinstance(value, Settings):
            defaults = value.defaults()
            return {key: self._plain(item) for key, item in value if item != defaults[key]}
        if isinstance(value, dict):
            return {key: self._plain(item) for key, item in value.items()}
        if isinstance(value, list | tuple):
            return [self._plain(item) for item in value]
        return value


class _Dumper(yaml.SafeDumper):
    """A YAML writer that double-quotes any string that could open an HTML tag, so that it can hold escapes."""

    def represent_str(self, data: str) -> yaml.ScalarNode:
        return self.represent_scalar("tag:yaml.org,2002:str", data, '"' if re.search(_HTML_TAG_START, data) else None)


_Dumper.add_representer(str, _Dumper.represent_str)


def _dumped(value: object, **style: Any) -> str:
    """Write YAML in which no HTML tag can open, since Snakemake's report copies params into a script as they are."""
    text: str = yaml.dump(value, Dumper=_Dumper, sort_keys=False, allow_unicode=True, **style)
    return re.sub(_HTML_TAG_START, r"\\x3C", text)
