"""A user's own suite: one scenario, varied over a grid and by random draws."""

import math
import random
from collections import Counter
from functools import cached_property
from pathlib import Path
from statistics import NormalDist
from typing import Any, NamedTuple

from pydantic import Field, ValidationError, ValidationInfo, field_validator, model_validator

from ..checks import OverlappingStart
from ..errors import Problem, explain, suggest
from ..loading import checked_scenario, load_scenario, parse_scenario
from ..paths import value_at, with_value
from ..quantities import Count
from ..reading.locating import find_path
from ..reading.yaml_file import Lines, read_yaml
from ..schema import Scenario, Section
from .cases import Axis, Entry, SuiteSpec, grid_point, shared_unit
from .files import BUILT_IN

REDRAWS = 100  # of a case whose bodies start on top of each other


class Distribution(Section):
    uniform: tuple[Any, Any] | None = None  # low, high
    log_uniform: tuple[Any, Any] | None = None  # low, high
    normal: tuple[Any, Any] | None = None  # mean, standard deviation; cut off at three of them
    choice: Axis | None = None

    @model_validator(mode="after")
    def _is_one(self) -> "Distribution":
        if sum(value is not None for _, value in self) != 1:
            raise ValueError("give one of uniform, log_uniform, normal and choice")
        if pair := self.uniform or self.log_uniform or self.normal:
            (first, second), _ = shared_unit(pair)
            if second < (0 if self.normal else first) or (self.log_uniform and first <= 0):
                raise ValueError("expected [low, high], above 0 for log_uniform, or [mean, deviation] for normal")
        return self

    def quantile(self, share: float) -> Any:
        """The value below which lies this share, from 0 to just under 1, of all draws."""
        if self.choice:
            return self.choice[int(share * len(self.choice))]
        (first, second), unit = shared_unit(self.uniform or self.log_uniform or self.normal or ())
        if self.normal:
            tail = NormalDist().cdf(-3.0)
            value = first + second * NormalDist().inv_cdf(tail + share * (1 - 2 * tail))
        else:
            value = first + share * (second - first) if self.uniform else first * (second / first) ** share
        return f"{value:.6g} {unit}"


class Variation(Section):
    """A key of `grid` or `random` is a dotted path, or several with commas between, which then move together."""

    scenario: Any = None  # a built-in name, a file, or the scenario itself
    grid: dict[str, Axis] = Field(default={})
    random: dict[str, Distribution] = Field(default={})
    draws: Count = 1  # at each point of the grid

    @field_validator("random")
    @classmethod
    def _leaves_the_grid_alone(cls, laws: dict[str, Distribution], info: ValidationInfo) -> dict[str, Distribution]:
        paths = Counter(path for key in [*info.data.get("grid", ()), *laws] for path in _paths(key))
        if twice := [path for path, count in paths.items() if count > 1]:
            raise ValueError(f"{twice[0]} is varied twice")
        return laws


class _Template(NamedTuple):
    variation: Variation
    scenario: dict[str, Any]  # dumped, so that every key is there to be set
    source: str
    folder: Path


class Custom(SuiteSpec, Variation):
    path: str | None = None  # of a file that holds the `Variation`; else it is given here

    @cached_property
    def _template(self) -> _Template:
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
        return _Template(variation, _base(variation.scenario, source, folder, lines).model_dump(), source, folder)

    def count(self) -> int:
        variation = self._template.variation
        return math.prod(map(len, variation.grid.values())) * variation.draws

    def _fixed(self, index: int) -> dict[str, Any]:
        variation = self._template.variation
        return dict(
            zip(variation.grid, grid_point(index // variation.draws, list(variation.grid.values())), strict=True)
        )

    def key(self, index: int) -> str:
        variation = self._template.variation
        key = ", ".join(
            [*(f"{paths}={value}" for paths, value in self._fixed(index).items()), f"draw {index % variation.draws}"]
        )
        return key if variation.random or variation.draws > 1 else key.removesuffix(", draw 0")

    def entry(self, index: int) -> Entry:
        (variation, base, source, folder), fixed, key = self._template, self._fixed(index), self.key(index)
        rng = random.Random(f"{self.seed}/{key}")
        for attempt in range(REDRAWS):
            values = fixed | {paths: law.quantile(rng.random()) for paths, law in variation.random.items()}
            by_path = {path: value for paths, value in values.items() for path in _paths(paths)}
            try:
                varied = base
                for path, value in by_path.items():
                    varied = with_value(varied, path, value)
                scenario = checked_scenario(varied, folder)
                break
            except ValidationError as error:
                raise explain(error, Scenario, f"{source}, case [{key}]") from None
            except Problem as problem:
                if not (isinstance(problem, OverlappingStart) and variation.random and attempt + 1 < REDRAWS):
                    raise problem.within(f"{source}, case [{key}]") from None
        dumped = scenario.model_dump()
        return Entry(key, scenario, {path: _column(value_at(dumped, path)) for path in by_path})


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


def _column(value: Any) -> float | str:
    return float(value) if isinstance(value, int | float) else str(value)
