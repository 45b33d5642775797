"""What every kind of suite has in common."""

import heapq
import random
import re
import zlib
from abc import abstractmethod
from collections import Counter
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from decimal import Decimal
from difflib import get_close_matches
from typing import Annotated, Any, ClassVar, NamedTuple, overload

from pydantic import BeforeValidator, Field

from ...core.errors import InputError
from ..errors import Problem
from ..quantities import Count, Index, Number, split_quantity
from ..schema import Scenario, Section, fold

MAX_CASES = 1_000_000
SUGGESTED = 2000  # names among which a mistyped one is sought
_REPEAT, _STREAM_KEY = re.compile(r"#([0-9]{1,4})$"), re.compile(r".+_([0-9]{1,99})_([0-9]{1,9})")

Parameters = dict[str, float | str]


class Case(NamedTuple):
    key: str  # unique in its suite
    scenario: Scenario
    parameters: Parameters  # result columns
    seed: int  # for the episode's sensor noise


class Entry(NamedTuple):
    """A case before it is given a seed."""

    key: str
    scenario: Scenario
    parameters: Parameters


class SuiteSpec(Section):
    """The settings of a suite, and how it builds its entries."""

    MOST: ClassVar[int] = MAX_CASES  # entries

    ALWAYS_VALID: ClassVar[bool] = False  # no file or setting of the user's goes into its scenarios

    kind: str
    sample: Annotated[Count, Field(le=MAX_CASES)] | None = None
    seed: Index = 0
    repeats: Annotated[Count, Field(le=10_000)] = 1  # of each case, with different sensor noise
    case: str | None = None  # run this one alone

    @abstractmethod
    def count(self) -> int:
        """How many entries there are."""

    @abstractmethod
    def key(self, index: int) -> str:
        """An entry's name, without building it."""

    @abstractmethod
    def entry(self, index: int) -> Entry:
        """Depends on the settings and the index alone."""

    def order(self) -> Sequence[int]:
        """The entries to run. A sample is the start of one shuffle, so a larger sample holds a smaller one."""
        everything = range(self.count())
        if self.case is not None:
            return [self.index_of(_REPEAT.sub("", self.case))]
        if self.sample is None or self.sample >= len(everything):
            return everything
        draw = random.Random(self.seed).random  # the one method whose stream Python promises to keep
        return sorted(heapq.nsmallest(self.sample, everything, key=lambda _: draw()))

    def index_of(self, key: str) -> int:
        everything = range(self.count())
        if (found := next((index for index in everything if self.key(index) == key), None)) is None:
            keys = list(map(self.key, everything[:: len(everything) // SUGGESTED + 1]))
            near = get_close_matches(key, keys, n=1)
            raise Problem(
                "suite.case",
                f"the suite has no case {key!r}; {'did you mean' if near else 'one is'} {(near or keys)[0]!r}"
                + "?" * bool(near),
            )
        return found


class Stream(SuiteSpec):
    """An endless stream of random cases, of which `sample` says how many to take. Each is named `what_seed_number`."""

    USUAL_SAMPLE: ClassVar[int]

    @classmethod
    def _with_defaults(cls, values: dict[str, Any]) -> dict[str, Any]:
        """A case's name says which stream it is from."""
        named = _STREAM_KEY.fullmatch(_REPEAT.sub("", str(values.get("case"))))
        return values | {"seed": int(named[1])} if named else values

    def count(self) -> int:
        return self.sample or self.USUAL_SAMPLE

    def period(self) -> int:
        """How many entries in a row share a number."""
        return 1

    def index_of(self, key: str) -> int:
        first = int(named[2]) * self.period() if (named := _STREAM_KEY.fullmatch(key)) else 0
        found = [index for index in range(first, first + self.period()) if self.key(index) == key]
        return found[0] if found else super().index_of(key)


class BadCaseError(InputError):
    """A case whose own file is at fault. It costs one row, and not the suite."""

    def __init__(self, key: str, message: str) -> None:
        super().__init__(key, message)
        self.key, self._message = key, message

    def __str__(self) -> str:
        return self._message


@contextmanager
def one_row(key: str, has_others: bool) -> Iterator[None]:
    """Keeps bad input within to this case, if the suite has others."""
    try:
        yield
    except InputError as error:
        raise (BadCaseError(key, str(error)) if has_others else error) from None


class Suite(Sequence[Case]):
    """Builds each case when it is asked for."""

    def __init__(self, spec: SuiteSpec) -> None:
        self._spec, self.is_always_valid = spec, spec.ALWAYS_VALID
        self._order = spec.order()
        named = _REPEAT.search(spec.case or "")
        self._repeats = range(int(named[1]), int(named[1]) + 1) if named else range(spec.repeats)

    def __len__(self) -> int:
        return len(self._order) * len(self._repeats)

    def __iter__(self) -> Iterator[Case]:
        return (self[index] for index in range(len(self)))

    @overload
    def __getitem__(self, index: int) -> Case: ...
    @overload
    def __getitem__(self, index: slice) -> list[Case]: ...
    def __getitem__(self, index: int | slice) -> Case | list[Case]:
        if isinstance(index, slice):
            return [self[one] for one in range(len(self))[index]]
        position, turn = divmod(index, len(self._repeats))
        key, scenario, parameters = self._spec.entry(self._order[position])
        key += f"#{self._repeats[turn]}" if self._repeats[turn] else ""
        return Case(key, scenario, parameters, zlib.crc32(f"{self._spec.seed}/{key}".encode()) >> 1)


def grid_point(index: int, axes: Sequence[Sequence[Any]]) -> list[Any]:
    """Entry `index` of the axes' product, with the last axis changing fastest."""
    point = []
    for axis in reversed(axes):
        index, position = divmod(index, len(axis))
        point.append(axis[position])
    return point[::-1]


def shared_unit(values: Sequence[Any]) -> tuple[list[float], str]:
    """The numbers in values such as `10 km/h` and `50 km/h`, and their one unit."""
    parts = [part for value in values if (part := split_quantity(str(value)))]
    if len(parts) < len(values) or len({unit for _, unit in parts}) != 1:
        raise ValueError(f"expected numbers with the same unit, not {', '.join(map(str, values))}")
    return [number for number, _ in parts], parts[0][1]


def _listed(axis: Any) -> Any:
    """An axis is a list, one value, or `{from, to, step}` with both ends included."""
    if not isinstance(axis, dict):
        listed = axis if isinstance(axis, list | tuple) else [axis]
        if twice := [value for value, count in Counter(map(str, listed)).items() if count > 1]:
            raise ValueError(f"{twice[0]} is listed twice")
        return listed
    given = {fold(key): value for key, value in axis.items()}
    if set(given) != {"from", "to", "step"}:
        raise ValueError("a range has the keys from, to and step")
    numbers, unit = shared_unit([given["from"], given["to"], given["step"]])
    first, last, step = (Decimal(repr(number)) for number in numbers)  # so that 17 steps of 0.1 make 1.7
    if not (numbers[2] > 0 and 0 <= (numbers[1] - numbers[0]) / numbers[2] < MAX_CASES):
        raise ValueError(f"a range rises from `from` to `to` in positive steps, {MAX_CASES:,} at most")
    values = [float(first + count * step) for count in range(int((last - first) / step) + 1)]
    return [f"{value} {unit}" for value in values] if unit else values


Axis = Annotated[tuple[Any, ...], Field(min_length=1), BeforeValidator(_listed)]
NumberAxis = Annotated[tuple[Annotated[Number, Field(ge=0)], ...], Field(min_length=1), BeforeValidator(_listed)]
