"""Words what is wrong with an input as one message: the file, the line, the key and the cause."""

import reprlib
from collections.abc import Iterable, Mapping, Sequence
from difflib import get_close_matches
from typing import Any, get_args, get_origin

from pydantic import BaseModel, ValidationError

from ..core.errors import InputError
from .quantities import split_quantity
from .reading.yaml_file import Lines
from .schema import fold

_CAUSES = {  # by pydantic's error type
    "greater_than": "must be more than {gt:g}",
    "greater_than_equal": "must be at least {ge:g}",
    "less_than": "must be less than {lt:g}",
    "less_than_equal": "must be at most {le:g}",
    "finite_number": "must be a finite number",
    "literal_error": "must be {expected}",
    **dict.fromkeys(("float_parsing", "float_type"), "must be a number"),
    **dict.fromkeys(("int_parsing", "int_type", "int_from_float"), "must be a whole number"),
    **dict.fromkeys(("bool_parsing", "bool_type"), "must be true or false"),
    **dict.fromkeys(("model_type", "dict_type"), "must be a table of `key: value` entries"),
    **dict.fromkeys(("tuple_type", "list_type"), "must be a list"),
    "too_short": "must have at least {min_length} entry",
    "string_type": "must be text",
}


class Problem(InputError):
    """A bad value under a key, raised where the file is not known."""

    def __init__(self, key: str, cause: str) -> None:
        super().__init__(key, cause)
        self.key, self.cause = key, cause

    def __str__(self) -> str:
        return f"{self.key}: {self.cause}"

    def within(self, source: str, lines: Lines | None = None) -> InputError:
        return _message(source, self.key.split("."), self.cause, lines)


def explain(error: ValidationError, model: type[BaseModel], source: str, lines: Lines | None = None) -> InputError:
    """The first thing to mend. An unknown key goes first, as a mistyped key also leaves the right one missing."""
    found = min(error.errors(include_url=False), key=lambda entry: entry["type"] != "extra_forbidden")
    where = found["loc"]
    if found["type"] == "extra_forbidden":
        cause = f"unknown key; {suggest(str(where[-1]), _keys_at(model, where[:-1]))}"
        if split_quantity(str(where[-1])) and found["input"] is None:
            cause = "unknown key; if this is the end of a number, write a decimal point, not a comma"
    elif found["type"] == "missing" and isinstance(where[-1], int):
        where, cause = where[:-1], f"has too few entries: {reprlib.repr(found['input'])}"
    else:
        cause = _cause(found)
    return _message(source, [str(part) for part in where], cause, lines)


def suggest(word: str, known: Iterable[str]) -> str:
    """The nearest known word, or else all of them."""
    words = list(known)
    near = get_close_matches(word, words, n=1) or [other for other in words if word in other.split("_")]
    return f"did you mean {near[0]!r}?" if near else f"the choices are: {', '.join(words) or 'none'}"


def _cause(found: Mapping[str, Any]) -> str:
    kind, given, context = found["type"], found["input"], found.get("ctx", {})
    if kind == "missing":
        return "is required"
    if kind == "value_error":
        return str(context["error"])
    if kind == "too_long":
        return f"has more than the limit of {context['max_length']} entries"
    if given is None:
        return "has no value"
    cause = _CAUSES[kind].format(**context) if kind in _CAUSES else found["msg"][0].lower() + found["msg"][1:]
    cause += f", not {given:g}" if isinstance(given, float) else f", not {reprlib.repr(given)}"
    too_fast = kind == "less_than_equal" and "speed" in ".".join(map(str, found["loc"][-2:]))
    return f"{cause}; a bare speed is in m/s" if too_fast and found["loc"][-1] != "rate" else cause


def _keys_at(model: type[BaseModel], where: Sequence[int | str]) -> list[str]:
    """The keys of the section that a path leads to."""
    kind: Any = model
    for part in where:
        if get_origin(kind) is dict:
            kind = get_args(kind)[1]
        elif get_origin(kind) in (tuple, list):
            kind = get_args(kind)[0]
        else:
            kind = kind.model_fields[part].annotation
        if type(None) in get_args(kind):
            kind = get_args(kind)[0]
    return list(kind.model_fields)


def _message(source: str, where: list[str], cause: str, lines: Lines | None) -> InputError:
    path = tuple(map(fold, where))
    line = next((lines[path[:end]] for end in range(len(path), 0, -1) if path[:end] in lines), 0) if lines else 0
    parts = [f"{source}, line {line}" if line else source, ".".join(where), cause]
    return InputError(": ".join(filter(None, parts)))
