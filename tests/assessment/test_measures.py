"""Each measure against a closed form or shapely, in turned and shifted frames."""

import math

import numpy as np
import pandas as pd
import pytest
import shapely
from scipy import stats

from closecall import assess
from closecall.agents.planning.potential_field import field_for, potential_grid
from closecall.agents.risk.futures import PLACE_ERROR, Habits
from closecall.assessment import MEASURES
from closecall.core.errors import InputError
from closecall.core.geometry import outlines
from closecall.core.road import Road, arc_line
from closecall.core.specs import Vehicle

TIMES = np.r_[np.arange(0, 8, 0.004), np.arange(8, 60, 0.1)]


def user(id, x, y, heading, speed, length=4.0, width=2.0, time=0.0):
    return {
        "time": time,
        "id": id,
        "x": x,
        "y": y,
        "heading": heading,
        "speed": speed,
        "length": length,
        "width": width,
    }


def moved(rows, seed):
    rng, table = np.random.default_rng(seed), pd.DataFrame(rows)
    turn = rng.uniform(-4, 4)
    places = (table["x"] + 1j * table["y"]).to_numpy() * np.exp(1j * turn) + complex(*rng.uniform(-1e5, 1e5, 2))
    return table.assign(x=places.real, y=places.imag, heading=table["heading"] + turn)


def seen(rows, seed=0, measures=MEASURES, **options):
    return assess(moved(rows, seed), measures, **options).query("id == 1").iloc[-1]


def shapes(one, times, offset=0j):
    places = complex(one["x"], one["y"]) + one["speed"] * np.exp(1j * one["heading"]) * times + offset
    return shapely.polygons(outlines(places.real, places.imag, one["heading"] + 0 * times, one["length"], one["width"]))


def touches(own, other, offset=0j):
    return shapely.intersects(shapes(own, TIMES, offset), shapes(other, TIMES))


def on_collision_course(seed):
    rng = np.random.default_rng(seed)
    while True:
        own = user(1, 0, 0, 0, rng.uniform(7, 25), *rng.uniform([3, 1.5], [12, 2.6]))
        heading, speed, time = (
            rng.uniform(-math.pi, math.pi),
            rng.choice([0, 1, 1, 1]) * rng.uniform(1, 15),
            rng.uniform(1.5, 3),
        )
        place = (own["speed"] - speed * np.exp(1j * heading)) * time + complex(*rng.uniform(-1, 1, 2))
        other = user(2, place.real, place.imag, heading, speed, *rng.uniform([0.5, 0.5], [10, 2.6]))
        if not (hits := touches(own, other))[:100].any() and hits.any() and abs(place) < 100:
            return own, other


def braking(speed, rate, start=0.0):
    elapsed = np.maximum(TIMES - start, 0.0)
    slowed = np.minimum(elapsed, speed / rate)
    return speed * (slowed - elapsed) - rate * slowed**2 / 2


def pushed(accel, start=0.0):
    return accel * np.maximum(TIMES - start, 0.0) ** 2 / 2


@pytest.mark.parametrize("seed", range(4))
def test_following_has_the_textbook_values(seed):
    gap, own, lead = 26.0, 20.0, 10.0
    row = seen([user(1, 0, 0, 0, own), user(2, gap + 4, 0, 0, lead)], seed)
    ttc, needed = gap / (own - lead), (own - lead) ** 2 / (2 * gap)
    safe = own + 3.5 / 2 + (own + 3.5) ** 2 / 8 - lead**2 / 16
    expected = {"ttc": ttc, "thw": gap / own, "drac": needed, "pet": 0, "btn": needed / 8, "stn": 4 / ttc**2 / 7}
    expected |= {"ttr": ttc - min(math.sqrt(4 / 7), (own - lead) / 16), "rss": gap - safe, "occupancy": 1 / ttc}
    assert row[list(expected)].to_dict() == pytest.approx(expected, rel=1e-5, abs=1e-6)


def test_what_never_comes_is_infinite_and_needs_nothing():
    row = seen([user(1, 0, 0, 0, 10), user(2, 30, 8, 0, 20)])
    assert (row[["ttc", "thw", "pet", "ttr"]] == math.inf).all() and row["rss"] > 0
    assert (row[["drac", "btn", "stn", "evasive_accel", "occupancy"]] == 0).all()


def test_boxes_that_touch_have_no_time_left():
    row = seen([user(1, 0, 0, 0, 10), user(2, 3, 1, 0.3, 5)])
    assert (row[["ttc", "thw", "pet", "ttr"]] == 0).all() and row["collision_probability"] == pytest.approx(1)
    assert (row[["drac", "btn", "stn", "evasive_accel"]] == math.inf).all()


def test_rss_has_both_of_an_oncoming_pair_respond_and_a_side_gap_make_them_safe():
    stops = sum(v + 3.5 / 2 + (v + 3.5) ** 2 / 8 for v in (10, 12))
    assert seen([user(1, 0, 0, 0, 10), user(2, 54, 0, math.pi, 12)])["rss"] == pytest.approx(50 - stops)
    aside = 0.1 + 2 * (0.2 / 2 + 0.2**2 / 1.6)
    assert seen([user(1, 0, 0, 0, 10), user(2, 2, 3.5, 0, 12)])["rss"] == pytest.approx(1.5 - aside)


@pytest.mark.parametrize("seed", range(25))
def test_escapes_are_the_least_that_shapely_finds_clear(seed):
    own, other = on_collision_course(seed)
    row, speed = seen([own, other], seed), own["speed"]

    def hits(offset):
        return touches(own, other, offset).any()

    assert row["ttc"] == pytest.approx(TIMES[touches(own, other).argmax()], abs=0.005)
    assert row["drac"] == pytest.approx(abs(speed - other["speed"] * np.exp(1j * other["heading"])) / 2 / row["ttc"])
    if row["btn"] < math.inf:
        assert not hits(braking(speed, 8.05 * row["btn"])) and hits(braking(speed, 7.7 * row["btn"]))
    else:
        assert hits(braking(speed, 1e3))
    assert not all(hits(pushed(side * 7.05j * row["stn"])) for side in (1, -1))
    assert all(hits(pushed(side * 6.7j * row["stn"])) for side in (1, -1))

    def escapes(start):
        return not all(map(hits, (braking(speed, 8, start), *(pushed(a, start) for a in (7j, -7j, 3.5)))))

    assert (row["ttr"] == 0 or escapes(row["ttr"] - 0.01)) and not escapes(row["ttr"] + 0.03)


@pytest.mark.parametrize("seed", range(6))
def test_evasive_acceleration_is_the_least_in_any_direction(seed):
    own, other = on_collision_course(seed)
    least, ways = seen([own, other], seed)["evasive_accel"], np.exp(1j * np.radians(np.arange(0, 360, 6)))
    assert all(touches(own, other, pushed(0.93 * least * way)).any() for way in ways)
    assert not all(touches(own, other, pushed(1.07 * least * way)).any() for way in ways)


@pytest.mark.parametrize("seed", range(12))
def test_post_encroachment_time_is_the_least_lag_between_two_who_share_a_place(seed):
    own, other = on_collision_course(100 + seed)
    lag = np.random.default_rng(seed).uniform(0.5, 2.5)
    own["x"] -= own["speed"] * lag
    times = np.arange(-6, 14, 0.02)
    first, second = shapely.STRtree(shapes(other, times)).query(shapes(own, times), "intersects")
    to_come = np.maximum(times[first], times[second]) >= 0
    row = seen([own, other], seed, within=500)
    assert row["pet"] == pytest.approx(abs(times[first] - times[second])[to_come].min(), abs=0.045)
    reached = shapely.intersects(shapes(own, TIMES), shapes(other, np.zeros(1)))
    assert row["thw"] == pytest.approx(TIMES[reached.argmax()] if reached.any() else math.inf, abs=0.1)


def test_the_potential_is_the_planners_for_a_scan_of_the_near_faces():
    field = field_for(Road(arc_line(100), 3, 3.5, 50, -50), 0.0, Vehicle(4.0, 2.0), 15.0)
    rear, side = np.arange(0.1, 2, 0.2), np.arange(0.1, 4, 0.2)
    points = np.r_[np.c_[10 + 0 * rear, 0.5 + rear], np.c_[10 + side, 0.5 + 0 * side]]
    expected = potential_grid(field, points, [0.0], [0.0])[0, 0]
    assert seen([user(1, 0, 0, 0, 15), user(2, 12, 1.5, 0, 0)])["potential"] == pytest.approx(expected, rel=0.01)


@pytest.mark.parametrize("gap", [8.5, 10, 10.5, 12, 15])
def test_the_probability_behind_a_steady_lead_is_that_of_the_error_that_would_close_the_gap(gap):
    habits, rows = Habits(), [user(1, 0, 0, 0, 30, width=80), user(2, gap + 4, 0, 0, 25, width=0.01)]
    error = (10 - gap) / (2 * habits.scale + PLACE_ERROR)  # in 2 s it closes by 10 m, and by 2 m for each m/s²
    expected = stats.t.cdf(error, habits.braking_tails if error < 0 else habits.tails)
    assert seen(rows, measures="collision_probability")["collision_probability"] == pytest.approx(expected, abs=0.03)


def test_the_outcome_follows_the_others_record_and_the_road_users_present_velocity():
    times = np.arange(0, 3.01, 0.1)
    rows = [user(1, 10 * t - t * t, 0, 0, 10 - 2 * t, time=t) for t in times]  # it brakes, which does not count
    rows += [user(2, 21.0, 0, 0, 0, time=t) for t in times]
    found = assess(pd.DataFrame(rows), "would_collide").set_index(["id", "time"])["would_collide"]
    assert found[1, 0.0] == 1 and found[2, 0.0] == 0 and found[2, 1.5] == 1
    assert (
        assess(pd.DataFrame(rows).query("time < 1"), "would_collide")["would_collide"].isna().all()
    )  # too short to say


def test_a_users_measure_is_a_plain_function_of_columns_or_of_numbers():
    def closing(own, other):
        return own.speed - other.speed

    def distance(own, other):
        return math.hypot(own.x - other.x, own.y - other.y) if own.speed > 6 else 0

    row = seen([user(1, 0, 0, 0, 10), user(2, 30, 40, 0, 4)], measures=["ttc", closing, distance])
    assert list(row.index) == ["time", "id", "other", "ttc", "closing", "distance"]
    assert (row["closing"], row["distance"]) == pytest.approx((6, 50))


def test_rows_are_every_ordered_pair_within_range():
    rng = np.random.default_rng(0)
    table = pd.DataFrame([user(k, *rng.uniform(0, 200, 2), 0, np.nan, time=t) for t in (0, 1) for k in range(30)])
    pairs = table.merge(table, on="time").query("id_x != id_y and (x_x - x_y) ** 2 + (y_x - y_y) ** 2 < 60 ** 2")
    found = assess(table.sample(frac=1, random_state=0), "ttc", within=60)
    assert found[["time", "id", "other"]].to_numpy().tolist() == pairs[["time", "id_x", "id_y"]].to_numpy().tolist()


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"measures": ["tcc"]}, "'tcc' is no function, and none of ttc"),
        ({"measures": {"mine": lambda own, other: "far"}}, "mine returned 'far'"),
        ({"within": -1}, "within: must be"),
        ({"assumptions": {"max_braking": 0}}, "assumptions.max_braking: must be"),
        ({"columns": {"tim": "t"}}, "columns: 'tim' is none of"),
    ],
)
def test_a_wrong_argument_is_named(options, cause):
    with pytest.raises(InputError, match=cause):
        assess(pd.DataFrame([user(1, 0, 0, 0, 10), user(2, 30, 0, 0, 4)]), **options)
