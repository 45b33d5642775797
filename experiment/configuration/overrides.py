"""Reads Hydra's `key=value` grammar, expands sweeps, and applies values to plain dicts and lists."""

import inspect
import itertools
import json
import math
import re
from collections.abc import Iterable, Sequence
from decimal import Decimal
from typing import Any, NamedTuple, cast

from hydra.core.config_loader import ConfigLoader
from hydra.core.override_parser.overrides_parser import OverridesParser, create_functions
from hydra.core.override_parser.types import ChoiceSweep, IntervalSweep, Override, Quote, QuotedString
from hydra.errors import HydraException

from ...core.errors import InputError
from ...scenarios.paths import REMOVED, MissingKey, with_value

SUFFIXES = (".yaml", ".yml", ".xosc", ".xml")  # of scenario files
MAX_POINTS = 100_000

_WORDS = ("null", "true", "false", "inf", "nan")  # not text unless quoted
_LISTED = re.compile(r"""\s*'[^']*'\s*|\s*"[^"]*"\s*|[^,]+""")  # one value of a sweep
_CALL = re.compile(r"(?!choice)\w+\(")  # of a function that makes or reorders values
# Hydra's grammar refuses many paths and reads `1.10` as a number, so these values are taken as typed.
_TEXT_KEYS = ("out", "scenario_file", "suite.path", "suite.case", "scenario.name", "scenario.road.opendrive")
# A new entry of these is more often a mistyped name than a wish for another body or radar.
_NAMED_ENTRIES = ("scenario.actors", "scenario.obstacles", "scenario.walls", "sensors.radar.mounts")


class Interval(NamedTuple):
    """A range for the failure search."""

    low: float
    high: float
    whole: bool


class Change(NamedTuple):
    key: str
    value: Any
    prefix: str = ""  # "+" adds a named entry and "~" removes one
    word: str | None = None  # as it was typed, where Hydra took it for a number or the like

    def __str__(self) -> str:
        """The change as it could be typed."""
        return f"~{self.key}" if self.prefix == "~" else f"{self.prefix}{self.key}={_typed(self.value)}"


def _typed(value: Any) -> str:
    if isinstance(value, list):
        return f"[{','.join(map(_typed, value))}]"
    if isinstance(value, dict):
        return "{" + ",".join(f"{key}:{_typed(item)}" for key, item in value.items()) + "}"
    if isinstance(value, str):
        is_plain = re.fullmatch(r"[A-Za-z_][\w./]*", value, re.ASCII) and value.lower() not in _WORDS
        return value if is_plain else QuotedString(value, Quote.single).with_quotes()
    return json.dumps(value) if value is None or isinstance(value, bool) else str(value)


def read_overrides(arguments: Iterable[str], loader: ConfigLoader, sweep: bool) -> dict[str, list[Change]]:
    """For each key, the one or more values that it takes. The last mention of a key counts."""
    functions = create_functions()
    functions.definitions["range"], functions.functions["range"] = inspect.signature(_range), _range
    parser = OverridesParser(functions, loader)
    axes = {}
    for argument in arguments:
        key, equals, text = argument.partition("=")
        key, prefix = key.lstrip("+~"), argument[:1] if argument[:1] in "+~" else ""
        if not equals and prefix != "~":
            hint = f"; did you mean scenario_file={argument}?" if argument.endswith(SUFFIXES) else ""
            raise InputError(f"{argument}: expected key=value{hint}")
        if key in _TEXT_KEYS and text[:1] not in "'\"" and text != "null":
            words = re.split(",(?! )", text) if sweep and key != "out" else [text]
            axes[key] = [Change(key, word, prefix) for word in words]
        else:
            values = _values(argument, parser, sweep)
            axes[key] = [Change(key, value, prefix, word) for value, word in _with_words(values, text)]
    return axes


def _with_words(values: list[Any], text: str) -> Iterable[tuple[Any, str | None]]:
    """Each value with the word that it was read from, if it is no text and was listed by itself."""
    words = _LISTED.findall(text.removeprefix("choice(").removesuffix(")"))
    if len(words) != len(values) or _CALL.match(text):
        return ((value, None) for value in values)
    pairs = zip(values, words, strict=True)
    return ((value, word.strip() if isinstance(value, int | float) else None) for value, word in pairs)


def _range(start: int | float, stop: int | float | None = None, step: int | float = 1) -> ChoiceSweep:
    """Hydra's `range`, as the list that it stands for. Its own adds up rounding, and is reversed onto other values."""
    numbers = (0, start, step) if stop is None else (start, stop, step)
    first, last, stride = (Decimal(repr(number)) for number in numbers)
    if not (step and math.isfinite(sum(numbers))):
        raise InputError("a range needs finite numbers and a step that is not 0")
    count = min(max(math.ceil((last - first) / stride), 0), MAX_POINTS + 1)
    kind = int if all(isinstance(number, int) for number in numbers) else float
    return ChoiceSweep(list=[kind(first + index * stride) for index in range(count)])


def _values(argument: str, parser: OverridesParser, sweep: bool) -> list[Any]:
    try:
        (override,) = parser.parse_overrides([argument])
    except HydraException as error:
        if isinstance(error.__cause__, InputError) or isinstance(
            getattr(error.__cause__, "__cause__", None), InputError
        ):
            raise InputError(f"{argument}: a range needs finite numbers and a step that is not 0") from None
        raise InputError(f"{argument}: cannot read this; put text in quotes, as in \"key='some text'\"") from None
    value = override.value()
    if isinstance(value, IntervalSweep):
        low, high = cast(tuple[float, float], (value.start, value.end))
        if not -math.inf < low < high < math.inf:
            raise InputError(f"{argument}: an interval needs two finite numbers, the lower first")
        return [Interval(low, high, isinstance(low, int))]
    if not override.is_sweep_override():
        return [value]
    if not sweep:
        raise InputError(f"{argument}: add -m to sweep over these values, or write a list as [a,b]")
    values = list(itertools.islice(override.sweep_iterator(Override._convert_value), MAX_POINTS + 1))
    if not values:
        raise InputError(f"{argument}: there is nothing to sweep over")
    return values


def expand(axes: dict[str, list[Change]]) -> Iterable[Sequence[Change]]:
    """Every combination of the values."""
    if math.prod(map(len, axes.values())) > MAX_POINTS:
        raise InputError(f"the sweep has more than the limit of {MAX_POINTS:,} combinations; define a suite instead")
    return itertools.product(*axes.values())


def applied(tree: dict[str, Any], change: Change) -> dict[str, Any]:
    """A copy with a dotted key set or removed. Keys that are not there yet are added, for the schema to judge."""
    if change.prefix != "~" and isinstance(change.value, dict) and change.value:  # merged, as in Hydra
        for key, value in change.value.items():
            tree = applied(tree, Change(f"{change.key}.{key}", value, change.prefix))
        return tree
    value = REMOVED if change.prefix == "~" else change.value
    try:
        return with_value(tree, change.key, value, lambda parent: bool(change.prefix) or parent not in _NAMED_ENTRIES)
    except MissingKey as missing:
        raise InputError(f"~{missing}" if change.prefix else f"{missing} (to add it, write +{change.key})") from None
