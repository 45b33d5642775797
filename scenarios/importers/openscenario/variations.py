"""A `ParameterValueDistribution`: the choices of parameters that it makes, each worked out when it is asked for."""

import itertools
import math
import random
from collections import Counter
from collections.abc import Callable, Sequence
from decimal import Decimal
from functools import cached_property
from statistics import NormalDist

import numpy as np

from ....core.messages import Array
from ...errors import suggest
from ...reading.xml_file import Element
from .expressions import Value, names_in
from .notes import warn
from .parameters import INFINITIES, declared, is_allowed, name_of, text_names
from .reading import scenario_root
from .resolving import beside

MAX_COMBINATIONS = 10_000_000  # before constraints
MAX_STEPS = 100_000  # of one range
REDRAWS = 1000  # of a random value outside its range, or of a set of them that breaks a constraint

Choice = dict[str, Value]


class Variation:
    """Its choices are numbered through the whole grid, last distribution fastest, or by their turn among the draws."""

    def __init__(self, distribution: Element) -> None:
        self._element = distribution
        self.scenario_file = beside(distribution.one("ScenarioFile"), "filepath", {}).resolve()
        self._declarations = scenario_root(self.scenario_file).all("ParameterDeclarations/ParameterDeclaration")
        for part in distribution.children:
            if part.tag not in ("ScenarioFile", "Deterministic", "Stochastic"):
                raise part.error("is not supported")
        self.texts = text_names(self._declarations)
        self._stochastic = distribution.find("Stochastic")
        self._axes = [] if self._stochastic else list(map(_axis, distribution.one("Deterministic").children))
        self._laws = {law["parameterName"]: _law(law.one("*")) for law in distribution.all("Stochastic/*")}
        known = list(map(name_of, self._declarations))
        for element in distribution.walk():
            if (name := element.get("parameterName", element.get("parameterRef"))) and name not in known:
                raise element.error(f"{self.scenario_file.name} declares no {name}; {suggest(name, known)}")
        varied = Counter(name for axis in self._axes for name in _merged(axis))
        varied.update(law["parameterName"] for law in distribution.all("Stochastic/*"))
        for name in (name for name, count in varied.items() if count > 1):
            warn(distribution, f"{name} is varied more than once, and the last value counts")
        runs = self._stochastic.whole("numberOfTestRuns") if self._stochastic else math.prod(map(len, self._axes))
        if not 0 < runs <= MAX_COMBINATIONS:
            raise distribution.error(f"has {runs:,} combinations; it must have 1 to {MAX_COMBINATIONS:,}")
        self.total = runs

    @cached_property
    def valid(self) -> range | Array:
        """The numbers of the choices that meet the scenario's constraints.

        A constraint is tried once for each combination of the few distributions that it depends on.
        """
        if self._stochastic:
            return range(self.total)
        allowed = np.ones(list(map(len, self._axes)), bool)
        for declaration in self._declarations:
            if declaration.find("ConstraintGroup"):
                needed = self._needed_by(declaration)
                names = set(map(name_of, needed))
                axes = [axis if any(names & choice.keys() for choice in axis) else axis[:1] for axis in self._axes]
                tried = (
                    is_allowed(declaration, declared(needed, _merged(one), {})) for one in itertools.product(*axes)
                )
                allowed &= np.fromiter(tried, bool).reshape(list(map(len, axes)))
        if not allowed.any():
            raise self._element.error(f"none of its {self.total:,} combinations meets the scenario's constraints")
        return np.flatnonzero(allowed)

    def choice(self, number: int, seed: int) -> Choice:
        """`seed` is used for draws unless the file has its own."""
        if not self._stochastic:
            place = np.unravel_index(number, list(map(len, self._axes))) if self._axes else ()
            return _merged([axis[index] for axis, index in zip(self._axes, place, strict=True)])
        draw = random.Random(f"{_stream(self._stochastic, seed)}/{number}").random
        for _ in range(REDRAWS):
            choice = {name: law(draw) for name, law in self._laws.items()}
            values = declared(self._declarations, choice, {})
            if all(is_allowed(declaration, values) for declaration in self._declarations):
                return choice
        raise self._stochastic.error(f"{REDRAWS:,} draws in a row broke the scenario's constraints")

    def _needed_by(self, constrained: Element) -> list[Element]:
        """The declarations that a parameter's value and constraints are worked out from."""
        names = {name_of(constrained)}.union(*(names_in(one.get("value", "")) for one in constrained.walk()))
        for declaration in reversed(self._declarations):
            if (name := name_of(declaration)) in names:
                texts = [
                    declaration["value"],
                    *(choice[name] for axis in self._axes for choice in axis if name in choice),
                ]
                names = names.union(*map(names_in, texts))
        return [declaration for declaration in self._declarations if name_of(declaration) in names]


def _stream(stochastic: Element, seed: int) -> str:
    """A seed's one spelling, which the draws follow: with six digits if those say it exactly, and else with all."""
    short, exact = f"{stochastic.number('randomSeed', seed):g}", Decimal(stochastic.get("randomSeed", seed))
    return short if Decimal(short) == exact else str(exact.normalize())


def _merged(choices: Sequence[Choice]) -> Choice:
    return {name: value for choice in choices for name, value in choice.items()}


def _axis(distribution: Element) -> list[Choice]:
    kind = distribution.one("*")
    if kind.tag == "ValueSetDistribution":
        return [{one["parameterRef"]: one["value"] for one in chosen.children} for chosen in kind.children]
    if kind.tag == "DistributionSet":
        return [{distribution["parameterName"]: element["value"]} for element in kind.children]
    if kind.tag != "DistributionRange":
        raise kind.error("is not supported")
    low, high = _range(kind)
    if not kind.number("stepWidth") > (high - low) / MAX_STEPS:
        raise kind.error(f"stepWidth: must be above 0, and make {MAX_STEPS:,} steps at most")
    first, last, step = (Decimal(repr(number)) for number in (low, high, kind.number("stepWidth")))
    steps = range(int((last - first) / step + Decimal("1e-6")) + 1)  # a step such as 0.3333333 still reaches the limit
    return [{distribution["parameterName"]: float(first + count * step)} for count in steps]


def _range(holder: Element, may_be_open: bool = False) -> tuple[float, float]:
    limits, endless = holder.one("Range"), INFINITIES if may_be_open else {}
    low, high = (endless.get(limits[end].strip().lower()) or limits.number(end) for end in ("lowerLimit", "upperLimit"))
    if high < low:
        raise limits.error("upperLimit is below lowerLimit")
    return low, high


Draw = Callable[[], float]


def _law(kind: Element) -> Callable[[Draw], Value]:
    """A function that draws from a distribution, given a source of uniform shares."""
    if kind.tag == "UniformDistribution":
        low, high = _range(kind)
        return lambda draw: low + draw() * (high - low)
    if kind.tag in ("ProbabilityDistributionSet", "Histogram"):
        weights = np.array([one.number("weight") for one in kind.children])
        if weights.min(initial=0.0) < 0 or not weights.sum() > 0:
            raise kind.error("needs weights that are not negative, and not all 0")
        shares = np.cumsum(weights) / weights.sum()
        options = [_range(one) if kind.tag == "Histogram" else one["value"] for one in kind.children]

        def pick(draw: Draw) -> Value:
            chosen = options[min(int(np.searchsorted(shares, draw(), "right")), len(options) - 1)]
            return chosen if isinstance(chosen, str) else chosen[0] + draw() * (chosen[1] - chosen[0])

        return pick
    quantile, (low, high) = _quantile(kind), (-math.inf, math.inf)
    if kind.find("Range"):
        low, high = _range(kind, may_be_open=True)

    def within_range(draw: Draw) -> Value:
        for _ in range(REDRAWS):
            if low <= (value := quantile(max(draw(), 1e-12))) <= high:
                return value
        raise kind.error(f"{REDRAWS:,} draws in a row fell outside its Range")

    return within_range


def _quantile(kind: Element) -> Callable[[float], float]:
    if kind.tag not in ("NormalDistribution", "LogNormalDistribution", "PoissonDistribution"):
        raise kind.error("is not supported")
    mean, variance = kind.number("expectedValue"), kind.number("variance", 0.0)
    if variance < 0 or (mean <= 0 and kind.tag != "NormalDistribution"):
        raise kind.error("needs a variance of 0 or more, and an expectedValue above 0 unless it is normal")
    if kind.tag == "PoissonDistribution":
        from scipy.stats import poisson

        return lambda share: float(poisson.ppf(share, mean))
    if kind.tag == "NormalDistribution":
        return lambda share: mean + math.sqrt(variance) * NormalDist().inv_cdf(share)
    spread = math.sqrt(math.log1p(variance / mean**2))
    return lambda share: mean * math.exp(spread * NormalDist().inv_cdf(share) - spread**2 / 2)
