import random
from typing import NamedTuple

import numba
import numpy as np
import pytest

from closecall.core import dispatch
from closecall.core.linking import dispatcher


class Pair(NamedTuple):
    values: np.ndarray
    scale: float


class Swapped(NamedTuple):
    scale: np.ndarray
    values: float


def arrays():
    table = np.arange(12.0).reshape(3, 4)
    frozen = table.copy()
    frozen.flags.writeable = False
    return [table, frozen, table.T, table[:, ::2], table[0], table.astype(np.int64), table.astype(np.float32)]


def type_name(value):
    """Compiled, it names the type that its machine code was made for."""


@numba.extending.overload(type_name)
def _type_name(value):
    name = str(value)
    return lambda value: name


def test_each_call_gets_the_code_for_its_own_types_whatever_came_before():
    named = dispatcher(lambda value: type_name(value))
    values = [*arrays(), 1, 1.0, True, np.float32(1), (1, 2.0), (1.0, 2), ((1,), 2.0), ((1, 2.0),)]
    values += [Pair(np.ones(2), 1.0), Pair(np.ones(2), 1), Swapped(np.ones(2), 1.0), (np.ones(2), 1.0)]
    values += [np.zeros(1, [(field, "f8")]) for field in "ab"] + [np.zeros(1, [(field, "f8")])[0] for field in "ab"]
    for value in random.Random(0).choices(values, k=400):
        assert named(value) == str(numba.typeof(value))


def test_a_known_layout_is_not_looked_up_again(monkeypatch):
    scaled = dispatcher(lambda pair: pair.values[0] * pair.scale)
    assert scaled(Pair(np.ones(2), 2.0)) == 2.0
    if isinstance(scaled, dispatch.QuickDispatcher):
        monkeypatch.setattr(dispatch, "_layout_of", None)
    assert scaled(Pair(np.full(5, 3.0), 4.0)) == 12.0


def test_short_lived_dtypes_are_neither_mistaken_for_each_other_nor_hoarded():
    first = dispatcher(lambda rows: rows[0].a)
    for turn in range(3 * dispatch.KEPT_KEYS):
        assert first(np.array([(turn,)], [("a", "i8" if turn % 3 else "f8")])) == turn
    assert len(first.signatures) == 2
    assert len(getattr(first, "_by_key", ())) <= dispatch.KEPT_KEYS


def test_defaults_keywords_long_tuples_and_wrong_counts_behave_as_in_python():
    last = dispatcher(lambda values, scale=2.0: values[-1] * scale)
    long = tuple(map(float, range(dispatch.MOST_WAITING + 1)))
    for _ in range(2):
        assert (last((1.0,)), last((1.0,), 3.0), last((1.0,), scale=4.0)) == (2.0, 3.0, 4.0)
        assert (last(long, 1.0), last(long, 1)) == (dispatch.MOST_WAITING,) * 2
    with pytest.raises(TypeError):
        last()
