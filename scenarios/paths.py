"""Reads and sets values in a dumped scenario by dotted path, such as `actors.lead.actions.0.at`."""

from collections.abc import Mapping
from typing import Any

from .errors import Problem, suggest
from .schema import fold


def value_at(scenario: Mapping[str, Any], path: str) -> Any:
    value: Any = scenario
    for step in path.split("."):
        value = value[_key(value, step, path)]
    return value


def with_values(scenario: Mapping[str, Any], values: Mapping[str, Any]) -> dict[str, Any]:
    """A copy with these values. Every path must exist already."""
    changed = dict(scenario)
    for path, value in values.items():
        changed = _replaced(changed, path.split("."), value, path)
    return changed


def _replaced(parent: Any, steps: list[str], value: Any, path: str) -> Any:
    if not steps:
        return value
    key = _key(parent, steps[0], path)
    copy: Any = dict(parent) if isinstance(parent, Mapping) else list(parent)
    copy[key] = _replaced(parent[key], steps[1:], value, path)
    return copy


def _key(parent: Any, step: str, path: str) -> Any:
    if isinstance(parent, Mapping):
        key = step if step in parent else fold(step)
        if key not in parent:
            raise Problem(path, f"the scenario has no {step!r} here; {suggest(key, parent)}")
        return key
    if not (isinstance(parent, list | tuple) and step.isdecimal() and int(step) < len(parent)):
        raise Problem(path, f"the scenario has no entry {step!r} here; lists count from 0")
    return int(step)
