"""JSON schemas of the files that users write, with which editors complete and check their keys."""

import json

from kneadflow.models.settings import ModelSettings
from kneadflow.scan.clusters.settings import SlurmSettings
from kneadflow.settings.base import Settings
from kneadflow.settings.keys import json_schema
from kneadflow.workflow.config.settings import Config

SCHEMAS: dict[str, type[Settings]] = {"config": Config, "model": ModelSettings, "cluster": SlurmSettings}


def schema_text(file: str) -> str:
    return json.dumps(json_schema(SCHEMAS[file], f"kneadflow {file} file"), indent=1, ensure_ascii=False) + "\n"
