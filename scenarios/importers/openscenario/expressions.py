"""OpenSCENARIO's `${...}` expressions. They are parsed here, and never reach Python's own evaluator."""

import math
import operator
import re
from collections.abc import Callable, Mapping
from functools import lru_cache
from typing import Any

from ...reading.xml_file import as_number

MAX_TOKENS = 1000
MAX_NESTING = 50

Value = float | int | bool | str
Formula = Callable[[Mapping[str, Value]], Value]

_NAME = r"[^\W\d]\w*"  # in any alphabet
_TOKEN = re.compile(rf"\s*(?:((?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][-+]?[0-9]+)?)|(\$?{_NAME}|[-+*/%(),]))")
_REFERENCE = re.compile(rf"\$({_NAME})")
_COMPUTED = re.compile(rf"\$|\s+\$(\{{|{_NAME}\s*$)")  # after a space, any other dollar sign is text
_JOINED = re.compile(r"\s*\$\{([^{}()*]+)\}\s*")
_CONSTANTS: dict[str, Value] = {"pi": math.pi, "true": True, "false": False}
_FUNCTIONS: dict[str, tuple[int, Callable[..., float]]] = {
    **{
        name: (1, getattr(math, name))
        for name in ("sqrt", "floor", "ceil", "sin", "cos", "tan", "asin", "acos", "atan")
    },
    "round": (1, lambda x: math.copysign(math.floor(abs(x) + 0.5), x)),
    "abs": (1, abs),
    "sign": (1, lambda x: (x > 0) - (x < 0)),
    "pow": (2, math.pow),
    "min": (2, min),
    "max": (2, max),
}
_NOT, _SIGN = 3, 6  # how tightly they bind, among the operators below


def as_text(value: Value) -> str:
    """As a file would write it."""
    if isinstance(value, bool):
        return str(value).lower()
    return str(int(value)) if isinstance(value, float) and value.is_integer() else str(value)


def as_truth(value: Value) -> bool:
    if (word := str(value).strip().lower()) not in ("true", "false", "1", "0"):
        raise ValueError(f"must be true or false, not {value!r}")
    return word in ("true", "1")


_OPERATORS: dict[str, tuple[int, Callable[[Any], Any], Callable[[Any, Any], Value]]] = {
    "or": (1, as_truth, operator.or_),
    "and": (2, as_truth, operator.and_),
    "+": (4, as_number, operator.add),
    "-": (4, as_number, operator.sub),
    "*": (5, as_number, operator.mul),
    "/": (5, as_number, operator.truediv),
    "%": (5, as_number, math.fmod),
}


def evaluate(text: Value, values: Mapping[str, Value]) -> Value:
    """An attribute's value: an expression's result, a parameter's value, or the text itself. Raises ValueError."""
    if not isinstance(text, str) or not _COMPUTED.match(text):
        return text
    try:
        return _formula(text.strip())(values)
    except KeyError as missing:
        raise ValueError(f"the parameter {missing.args[0]} is not declared") from None
    except ZeroDivisionError:
        raise ValueError(f"{text} divides by zero") from None
    except OverflowError:
        raise ValueError(f"{text} is too large") from None
    except ValueError as error:
        raise ValueError(f"{text[:80]}: {str(error).replace('math domain error', 'has no real value')}") from None


def evaluate_text(text: Value, values: Mapping[str, Value]) -> Value:
    """As `evaluate`, where a text is wanted. Words and parameters that are added up are then joined, as in esmini."""
    try:
        return evaluate(text, values)
    except ValueError:
        if not (joined := _JOINED.fullmatch(str(text))):
            raise
        return "".join(as_text(evaluate(word.strip(), values)) for word in joined[1].split("+"))


def names_in(text: Value) -> set[str]:
    """The parameters that an attribute refers to."""
    return set(_REFERENCE.findall(text)) if isinstance(text, str) and _COMPUTED.match(text) else set()


@lru_cache(maxsize=8192)
def _formula(text: str) -> Formula:
    if not text.startswith("${"):
        return operator.itemgetter(text[1:].strip())
    if not text.endswith("}"):
        raise ValueError("has no closing brace")
    parser = _Parser(text[2:-1].rstrip())
    formula = parser.expression(0, 0)
    parser.expect("")
    return formula


class _Parser:
    """Precedence climbing, into nested functions."""

    def __init__(self, text: str) -> None:
        tokens: list[float | str] = []
        position = 0
        while position < len(text):
            if not (match := _TOKEN.match(text, position)):
                raise ValueError(f"cannot read {text[position:].strip()[:20]!r}")
            if len(tokens) == MAX_TOKENS:
                raise ValueError(f"is longer than the limit of {MAX_TOKENS} terms")
            tokens.append(float(match[1]) if match[1] else match[2])
            position = match.end()
        self._tokens = ["", *reversed(tokens)]  # the next is the last, and "" is the end

    def expect(self, token: str) -> None:
        if (found := self._tokens.pop()) != token:
            hint = "; if that is a decimal comma, write a point" if found == "," else ""
            raise ValueError(
                f"expected {repr(token) if token else 'the end'}, not {repr(found) if found != '' else 'the end'}{hint}"
            )

    def expression(self, binding: int, depth: int) -> Formula:
        if depth > MAX_NESTING:
            raise ValueError(f"is nested deeper than the limit of {MAX_NESTING} levels")
        first, rest = self._operand(depth + 1), []
        while (found := _OPERATORS.get(str(self._tokens[-1]))) and found[0] > binding:
            self._tokens.pop()
            rest.append((found[1], found[2], self.expression(found[0], depth + 1)))

        def chain(values: Mapping[str, Value]) -> Value:
            result = first(values)
            for convert, apply, operand in rest:
                result = apply(convert(result), convert(operand(values)))
            return result

        return chain if rest else first

    def _operand(self, depth: int) -> Formula:
        token = self._tokens.pop()
        if isinstance(token, float) or token in _CONSTANTS:
            constant = _CONSTANTS.get(str(token), token)
            return lambda values: constant
        if token.startswith("$"):
            return operator.itemgetter(token[1:])
        if token == "(":
            inner = self.expression(0, depth)
            self.expect(")")
            return inner
        if token in ("-", "+"):
            sign, signed = -1 if token == "-" else 1, self.expression(_SIGN, depth)
            return lambda values: sign * as_number(signed(values))
        if token == "not":
            denied = self.expression(_NOT, depth)
            return lambda values: not as_truth(denied(values))
        if token not in _FUNCTIONS:
            raise ValueError(
                f"{token!r} is not a number, a parameter or a known function" if token else "ends too soon"
            )
        (count, function), arguments = _FUNCTIONS[token], []
        for index in range(count):
            self.expect("," if index else "(")
            arguments.append(self.expression(0, depth))
        self.expect(")")
        return lambda values: float(function(*(as_number(argument(values)) for argument in arguments)))
