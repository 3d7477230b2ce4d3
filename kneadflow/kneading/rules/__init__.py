"""The symbol rules. Importing one here registers it."""

from kneadflow.kneading.rules import section, turning_point, winding  # noqa: F401
from kneadflow.kneading.rules.base import RULES, Rule

__all__ = ["RULES", "Rule"]
