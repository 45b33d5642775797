"""Declared parameters: their types, their values after overrides, and their constraints."""

import math
import operator
from collections.abc import Callable, Mapping
from typing import Any

from ...reading.xml_file import Element, as_number
from .expressions import Value, as_text, as_truth, evaluate, evaluate_text

EQUAL = 1e-9  # numbers nearer than this are the same: sums of steps carry rounding
INFINITIES = {"inf": math.inf, "+inf": math.inf, "-inf": -math.inf}
RULES: dict[str, Callable[[Any, Any], bool]] = {
    "equalTo": operator.eq,
    "notEqualTo": operator.ne,
    "greaterThan": operator.gt,
    "greaterOrEqual": operator.ge,
    "lessThan": operator.lt,
    "lessOrEqual": operator.le,
}


def as_double(value: Value) -> float:
    """A number, or the schema's `INF`."""
    return INFINITIES.get(str(value).strip().lower()) or as_number(value)


def as_whole(value: Value) -> int:
    if abs((number := as_number(value)) - round(number)) > EQUAL:
        raise ValueError(f"must be a whole number, not {number:g}")
    return round(number)


TYPES: dict[str, Callable[[Value], Value]] = {
    **dict.fromkeys(("int", "integer", "unsignedInt", "unsignedShort"), as_whole),
    **dict.fromkeys(("string", "dateTime"), as_text),
    "double": as_double,
    "boolean": as_truth,
}


def like(model: Value, value: Value) -> Any:
    """A value as the same kind of thing as another."""
    return {bool: as_truth, int: as_whole, float: as_double, str: as_text}[type(model)](value)


def compare(value: Value, rule: str, other: Value) -> bool:
    """Apply a rule, reading `other` as the kind of thing that `value` is. Texts are ordered as numbers, if they are."""
    if isinstance(value, str) and isinstance(other, str) and rule in ("equalTo", "notEqualTo"):
        return RULES[rule](value, other)
    if isinstance(value, bool):
        return RULES[rule](value, as_truth(other))
    try:
        first, second = as_double(value), as_double(other)
    except ValueError:
        if not isinstance(value, str):
            raise
        return RULES[rule](value, as_text(other))
    return RULES[rule](second if abs(first - second) < EQUAL else first, second)


def name_of(declaration: Element) -> str:
    return str(declaration["name"]).removeprefix("$")  # version 1.0's examples declare them with the sign


def text_names(declarations: list[Element]) -> set[str]:
    """The parameters that hold text, however much it may look like a number."""
    return {name_of(one) for one in declarations if TYPES.get(one.get("parameterType")) is as_text}


def declared(declarations: list[Element], given: Mapping[str, Value], outer: Mapping[str, Value]) -> dict[str, Value]:
    """The values in a scope: those of the `outer` one, and then each declaration in turn, or what is `given` for it."""
    values = dict(outer)
    for declaration in declarations:
        name, kind = name_of(declaration), declaration.get("parameterType") or declaration["variableType"]
        if kind not in TYPES:
            raise declaration.error(f"{name}: unknown type {kind!r}; the choices are: {', '.join(TYPES)}")
        text = given[name] if name in given else declaration["value"]
        try:
            values[name] = TYPES[kind]((evaluate_text if kind == "string" else evaluate)(text, values))
        except ValueError as error:
            raise declaration.error(f"{name}: {error}") from None
    return values


def is_allowed(declaration: Element, values: Mapping[str, Value]) -> bool:
    """Whether a parameter meets every constraint of one of its groups, if it has any."""
    value, groups = values[name_of(declaration)], declaration.all("ConstraintGroup")
    return not groups or any(all(_meets(value, one, values) for one in group.children) for group in groups)


def _meets(value: Value, constraint: Element, values: Mapping[str, Value]) -> bool:
    rule, text = constraint["rule"], constraint["value"]
    if rule not in RULES:
        raise constraint.error(f"unknown rule {rule!r}; the choices are: {', '.join(RULES)}")
    try:
        return compare(value, rule, evaluate(text, values))
    except ValueError as error:
        raise constraint.error(f"value: {error}") from None


def check_constraints(declarations: list[Element], values: Mapping[str, Value]) -> None:
    for declaration in declarations:
        if not is_allowed(declaration, values):
            groups = (
                " and ".join(f"{one['rule']} {as_text(evaluate(one['value'], values))}" for one in group.children)
                for group in declaration.all("ConstraintGroup")
            )
            name = name_of(declaration)
            raise declaration.error(f"{name} is {as_text(values[name])}, and must be {', or '.join(groups)}")
