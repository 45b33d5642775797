"""A user's own suite: one scenario, varied over a grid, by a table of cases and by random draws."""

import math
import random
from collections import Counter
from collections.abc import Sequence
from contextlib import suppress
from functools import cached_property
from pathlib import Path
from typing import Any, NamedTuple

from pydantic import Field, ValidationError, ValidationInfo, field_validator

from ...core.errors import InputError
from ..checks import OverlappingStart
from ..errors import Problem, explain, suggest
from ..loading import checked_scenario, load_scenario, parse_scenario
from ..paths import value_at, with_value
from ..quantities import Count
from ..reading.locating import find_path
from ..reading.yaml_file import Lines, read_yaml
from ..schema import Scenario, Section
from .case_table import CaseTable, TableSpec, read_cases
from .cases import Axis, Entry, SuiteSpec, grid_point
from .distributions import Correlation, Distribution, mixing_of, score_of, share_of
from .files import BUILT_IN

REDRAWS = 100  # of a case that is no valid scenario


class Variation(Section):
    """A key of `grid`, `random` or `table.columns` is a dotted path, or several with commas between."""

    scenario: Any = None  # a built-in name, a file, or the scenario itself
    grid: dict[str, Axis] = Field(default={})
    table: TableSpec | None = None
    random: dict[str, Distribution] = Field(default={})
    correlations: tuple[Correlation, ...] = ()  # between keys of `random`
    draws: Count = 1  # at each point of the grid and row of the table

    @field_validator("table", "random")
    @classmethod
    def _varies_a_path_once(cls, given: Any, info: ValidationInfo) -> Any:
        parts = (info.data.get("grid"), info.data.get("table"), given)
        paths = Counter(path for part in parts for key in getattr(part, "columns", part) or () for path in _paths(key))
        if twice := [path for path, count in paths.items() if count > 1]:
            raise ValueError(f"{twice[0]} is varied twice")
        return given

    @field_validator("correlations")
    @classmethod
    def _can_hold(cls, correlations: tuple[Correlation, ...], info: ValidationInfo) -> tuple[Correlation, ...]:
        if "random" in info.data:
            mixing_of(list(info.data["random"]), correlations)
        return correlations


class NoScenario(InputError):
    """Values that make no valid scenario."""

    is_overlap = False


class Template(NamedTuple):
    variation: Variation
    scenario: dict[str, Any]  # dumped, so that every key is there to be set
    table: CaseTable | None
    source: str
    folder: Path

    @property
    def inputs(self) -> int:
        """How many numbers decide a case."""
        return len(self.variation.random) + len(self.variation.grid) + bool(self.table)

    def values_at(self, scores: Sequence[float]) -> dict[str, Any]:
        """For a standard normal score of each input. A grid's values are all as likely, and a row as its weight."""
        variation, count = self.variation, len(self.variation.random)
        shares = [share_of(score) for score in scores[count:]]
        grid = zip(variation.grid.items(), shares, strict=False)
        values = {paths: axis[int(share * len(axis))] for (paths, axis), share in grid}
        values |= self.table.values[self.table.row_at(shares[-1])] if self.table else {}
        return values | self._correlated(scores[:count])

    def drawn(self, rng: random.Random) -> dict[str, Any]:
        if self.variation.correlations:
            return self._correlated([score_of(rng.random()) for _ in self.variation.random])
        return {paths: law.quantile(rng.random()) for paths, law in self.variation.random.items()}

    def _correlated(self, scores: Sequence[float]) -> dict[str, Any]:
        laws = self.variation.random
        mixed = mixing_of(list(laws), self.variation.correlations) @ scores if self.variation.correlations else scores
        return {paths: law.at_score(score) for (paths, law), score in zip(laws.items(), mixed, strict=True)}

    def entry(self, key: str, values: dict[str, Any]) -> Entry:
        """Raises `NoScenario` for a wrong value, and any other `InputError` for a wrong path."""
        source, varied = f"{self.source}, case [{key}]", self.scenario
        by_path = {path: value for paths, value in values.items() for path in _paths(paths)}
        try:
            for path, value in by_path.items():
                varied = with_value(varied, path, value, lambda parent: parent == "parameters")
        except Problem as problem:
            raise problem.within(source) from None
        try:
            scenario = checked_scenario(varied, self.folder)
        except ValidationError as error:
            raise NoScenario(str(explain(error, Scenario, source))) from None
        except InputError as error:
            invalid = NoScenario(str(error.within(source) if isinstance(error, Problem) else error))
            invalid.is_overlap = isinstance(error, OverlappingStart)
            raise invalid from None
        dumped = scenario.model_dump()
        return Entry(key, scenario, {path: _column(value_at(dumped, path), path in self._drawn) for path in by_path})

    @property
    def _drawn(self) -> set[str]:
        return {path for paths, law in self.variation.random.items() if not law.choice for path in _paths(paths)}


class Custom(SuiteSpec, Variation):
    path: str | None = None  # of a file that holds the `Variation`; else it is given here

    @cached_property
    def template(self) -> Template:
        variation: Variation = self
        source, folder, lines = "suite", Path(), None
        if self.path:
            if mixed := self.model_fields_set & set(Variation.model_fields):
                raise Problem(f"suite.{min(mixed)}", "belongs in the file at suite.path")
            file = Path(self.path).expanduser()
            source, folder, (data, lines) = str(file), file.parent, read_yaml(file)
            try:
                variation = Variation.model_validate(data)
            except ValidationError as error:
                raise explain(error, Variation, source, lines) from None
        elif self.scenario is None:
            raise Problem("suite.path", "is required: add suite.path=FILE")
        table = read_cases(variation.table, folder) if variation.table else None
        return Template(variation, _base(variation.scenario, source, folder, lines).model_dump(), table, source, folder)

    def _axes(self) -> list[Sequence[Any]]:
        """The grid's, then the rows of the table, then the draws."""
        variation, _, table, *_ = self.template
        return [*variation.grid.values(), range(len(table.lines) if table else 1), range(variation.draws)]

    def count(self) -> int:
        return math.prod(map(len, self._axes()))

    def key(self, index: int) -> str:
        (variation, _, table, *_), (*point, row, draw) = self.template, grid_point(index, self._axes())
        parts = [f"{paths}={value}" for paths, value in zip(variation.grid, point, strict=True)]
        key = ", ".join([*parts, *([f"line {table.lines[row]}"] if table else []), f"draw {draw}"])
        return key if variation.random or variation.draws > 1 else key.removesuffix(", draw 0")

    def entry(self, index: int) -> Entry:
        template, key, (*point, row, _) = self.template, self.key(index), grid_point(index, self._axes())
        laws, table, rng = template.variation.random.values(), template.table, random.Random(f"{self.seed}/{key}")
        fixed = dict(zip(template.variation.grid, point, strict=True)) | (table.values[row] if table else {})
        for attempt in range(REDRAWS):
            try:
                entry = template.entry(key, fixed | template.drawn(rng))
                break
            except NoScenario as invalid:
                # A law without bounds must now and then go too far. Any other is at fault if it does.
                may_pass = any(invalid.is_overlap or law.is_unbounded for law in laws)
                if not may_pass or attempt + 1 == REDRAWS:
                    raise
        return entry._replace(parameters=entry.parameters | ({"weight": float(table.weights[row])} if table else {}))


def _base(given: Any, source: str, folder: Path, lines: Lines | None) -> Scenario:
    if isinstance(given, dict):
        inner = {path[1:]: line for path, line in (lines or {}).items() if path[0] == "scenario"}
        return parse_scenario(given, source, folder=folder, lines=inner)
    if not isinstance(given, str):
        raise Problem("scenario", "is required: a built-in name, a file or a whole scenario").within(source, lines)
    built_in = {file.stem: file for file in sorted(BUILT_IN.glob("*.yaml"))}
    file = built_in.get(given) or find_path(folder, given)
    if not file.exists():
        cause = f"{given!r} is neither a file nor a built-in scenario; {suggest(given, built_in)}"
        raise Problem("scenario", cause).within(source, lines)
    return load_scenario(file)


def _paths(key: str) -> list[str]:
    return [path.strip() for path in key.split(",")]


def _column(value: Any, is_drawn: bool) -> float | str:
    """An OpenSCENARIO parameter keeps a drawn number as text."""
    with suppress(ValueError):
        if is_drawn or isinstance(value, int | float):
            return float(value)
    return str(value)
