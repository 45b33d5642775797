"""Reads and sets values in nested dicts and lists by dotted path, such as `actors.lead.actions.0.at`."""

from collections.abc import Callable, Mapping
from typing import Any

from .errors import Problem, suggest
from .schema import fold

REMOVED: Any = object()
"""Set a path to this to take its entry out."""


def value_at(tree: Any, path: str) -> Any:
    """The value under a path, or None."""
    try:
        for step in path.split("."):
            tree = tree[_key(tree, step, path, "")]
    except (Problem, KeyError):
        return None
    return tree


def with_value(tree: Any, path: str, value: Any, may_add: Callable[[str], bool] = lambda parent: False) -> Any:
    """A copy of `tree` with one value set. A missing key is an error, unless `may_add` the path of its parent."""

    def replaced(node: Any, steps: list[str], parent: str) -> Any:
        key = _key(node, steps[0], path, parent)
        copy: Any = dict(node) if isinstance(node, Mapping) else list(node)
        if isinstance(node, Mapping) and key not in node and (value is REMOVED or not may_add(parent)):
            raise MissingKey(path, f"{parent or 'the scenario'} has no {key!r}; {suggest(fold(key), node)}")
        if len(steps) > 1:
            inner = node.get(key) if isinstance(node, Mapping) else node[key]
            copy[key] = replaced({} if inner is None else inner, steps[1:], f"{parent}.{key}".lstrip("."))
        elif value is REMOVED:
            del copy[key]
        else:
            copy[key] = value
        return copy

    return replaced(tree, path.split("."), "")


class MissingKey(Problem):
    """A path names an entry that is not there."""


def _key(node: Any, step: str, path: str, parent: str) -> Any:
    if isinstance(node, Mapping):
        return fold(step) if step not in node and fold(step) in node else step
    if not isinstance(node, list | tuple):
        raise Problem(path, f"{parent} is a single value, with no keys of its own")
    if not step.isdecimal() or int(step) >= len(node):
        raise Problem(path, f"{parent} is a list of {len(node)}, counted from 0, with no entry {step}")
    return int(step)
