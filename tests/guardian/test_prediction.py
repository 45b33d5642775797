import numpy as np
import pytest
from scipy.stats import norm
from support import IDEAL, drive, scenario

from closecall.agents.base import Agent
from closecall.agents.guardian.hazards import Hazards, weighed
from closecall.agents.guardian.parameters import Tuning
from closecall.agents.guardian.rollout import Manoeuvre, at_once, roll_out
from closecall.agents.guardian.situation import Situation
from closecall.agents.parameters import as_data
from closecall.agents.prediction import Lanes
from closecall.agents.prediction.context import Context
from closecall.agents.prediction.crossing import fill_on_map
from closecall.agents.prediction.hypotheses import chance_below
from closecall.agents.prediction.parameters import Prediction
from closecall.core.messages import FOOTPRINT, PATH, TICKS, TRACK, Ego, Mission, Plan, Scene
from closecall.core.road import Road, arc_line
from closecall.core.specs import Sensors, Vehicle
from closecall.core.tracks import classify, place_on_map

EGO = Ego(100.0, 0.0, 0.0, 20.0, 0.0, 0.0, 100.0, 0.0, 0.0, 20.0, 0.0, 0.0, 0.0)
ROAD = Road(arc_line(400), 3, 3.6, 6.0, -6.0)
AT = Situation(
    *(EGO, Vehicle(), as_data(Tuning()), 20.0, 8.6, 105.0, 1.9, 0.0, 0.0),
    *(6.0, -6.0, ROAD.line, ROAD.sections, 0.0, 3.6, 5.4, -5.4, True),
)


def predicted(**fields):
    tracks = np.zeros(1, TRACK)
    for name, value in ({"s": 130, "length": 4.5, "width": 1.8, "vs": 20} | fields).items():
        tracks[name] = value
    place_on_map(tracks, ROAD.line)
    classify(tracks)
    lanes = Lanes()
    lanes.reset(Mission(ROAD, 0.0, 20.0, Vehicle(), Sensors(), tracks[:0]))
    return tracks, lanes.predict(Scene(0.0, EGO, np.zeros((3, 3)), tracks, np.empty((0, 2)), np.zeros(1)))


def hypotheses_of(**fields):
    tracks, predictions = predicted(**fields)
    hypotheses, _, footprints = predictions
    return Hazards(weighed(hypotheses, footprints, tracks, AT.sections, AT.tuning_data), footprints)


def test_the_quick_normal_distribution_is_as_close_as_it_says():
    for z in np.linspace(-6, 6, 241).tolist():
        assert chance_below(z) == pytest.approx(norm.cdf(z), abs=5e-4)


def test_a_braking_car_stops_where_the_closed_form_says_and_stays():
    _, footprints = hypotheses_of(a_s=-8)
    assert footprints["s"][0, 26:] == pytest.approx(130 + 20**2 / 16, abs=0.05)


def test_a_brisk_move_is_a_lane_change_and_a_slow_drift_is_not():
    for vd, end in ((1.5, 0.0), (0.25, -3.4)):
        hypotheses, footprints = hypotheses_of(d=-3.5, vd=vd)
        assert hypotheses["weight"].sum() == pytest.approx(1, abs=0.02)
        assert footprints["d"][hypotheses["weight"].argmax(), -1] == pytest.approx(end, abs=0.1)


def test_a_crossing_car_goes_straight_on_the_map_and_is_trusted_while_it_can_give_way():
    crossing = {"vs": 0, "vd": 10, "heading": np.pi / 2}
    (far, footprints), (near, _) = hypotheses_of(d=-48, **crossing), hypotheses_of(d=-15, **crossing)
    assert footprints["d"][0] == pytest.approx(-48 + np.arange(TICKS)) and footprints["s"][0] == pytest.approx(130)
    assert 0 < far["weight"][0] < 0.1 and near["weight"][0] > 0.9
    assert far["weight"].sum() == pytest.approx(1) and footprints["d"][1].max() < -5.4
    assert hypotheses_of(d=-28, a_d=-3, **crossing)[1]["d"][0].max() == pytest.approx(-28 + 100 / 6, abs=0.1)


@pytest.mark.parametrize("seed", range(20))
def test_to_carry_on_as_measured_always_has_weight(seed):
    rng = np.random.default_rng(seed)
    size, vs, vd = rng.choice([0.5, 1.8]), rng.choice([0.0, rng.uniform(-25, 25)]), rng.uniform(0.3, 8)
    d, width = rng.uniform(-8, 0), {"length": 2.5 * size, "width": size, "traffic": True}
    hypotheses, _, footprints = predicted(d=d, vs=vs, vd=vd, **width)[1]
    moved = footprints["d"][:, 30] - d
    assert (hypotheses["weight"] * (1 - hypotheses["yields"]))[moved > 0.8 * 3 * min(vd, abs(vs) / 2 or vd)].sum() > 0


@pytest.mark.parametrize("speed", [12.0, 22.0, 35.0])
@pytest.mark.parametrize("manoeuvre", [Manoeuvre(3.6, 7.5, 0.0, 0.0), Manoeuvre(-1.5, 3.5, -8.6, 100.0)])
def test_the_car_drives_what_a_rollout_promises(speed, manoeuvre):
    class Steadfast(Agent):
        def decide(self, scene):
            path = np.empty(TICKS, PATH)
            roll_out(path, scene.ego, at_once(manoeuvre), 0.0, 8.6)
            return Plan("test", path)

    _, run = drive(scenario(speed, 3.0), Steadfast(), IDEAL)
    promised = run.frames[0].plan.path[:31]
    assert run.ego("d")[::2] == pytest.approx(promised["d"], abs=0.4)
    assert run.ego("s")[::2] == pytest.approx(promised["s"], abs=1.5)


def test_a_pass_is_rolled_out_with_its_way_back():
    path = np.empty(TICKS, PATH)
    roll_out(path, EGO, at_once(Manoeuvre(2.0, 3.5, 0.0, 0.0, EGO.s + 2.2 * EGO.vs, 0.0)), 0.0, 8.6)
    assert path["d"][22] == pytest.approx(2.0, abs=0.2) and path["d"][-1] == pytest.approx(0.0, abs=0.2)


def test_a_follower_who_brakes_is_trusted_further_than_one_who_does_not():
    asleep, awake = (hypotheses_of(s=85, vs=28, a_s=accel).hypotheses["discount"][0] for accel in (0.0, -2.0))
    assert asleep < 0.2 and awake > 0.8


def test_a_long_neighbour_is_judged_by_its_nearest_corner():
    lorry = {"s": 97, "d": 2.6, "vd": -0.5, "length": 14, "width": 2.5}
    level, slanted = (hypotheses_of(**lorry, heading=heading).hypotheses["discount"][0] for heading in (0.0, -0.04))
    assert level > 0.8 and slanted < 0.2


@pytest.mark.parametrize(("aside", "drift"), [(-0.7, 0.0), (-3.0, -6.0)])
def test_a_course_within_its_error_of_a_street_is_taken_to_follow_it(aside, drift):
    tracks, footprints = np.zeros(1, TRACK), np.zeros(21, FOOTPRINT)
    for name, value in {"s": 170, "d": 3.5, "length": 2, "width": 0.8, "vs": -22, "vd": aside, "sigma_vs": 1}.items():
        tracks[name] = value
    place_on_map(tracks, ROAD.line)
    fill_on_map(
        footprints, tracks[0], 0.0, Context(EGO, Vehicle(), as_data(Prediction()), 20.0, ROAD.line, ROAD.sections)
    )
    assert footprints["d"][-1] - 3.5 == pytest.approx(drift, abs=0.05)


def test_a_vehicle_that_faces_the_way_it_drifts_is_believed_sooner():
    def moves_over(heading):
        found = predicted(d=-2.0, vs=2.6, vd=0.33, sigma_vd=0.2, heading=heading)[1]
        return found.hypotheses["weight"][found.footprints[:, -1]["d"] > -1.0].sum()

    assert moves_over(0.0) < 0.3 and moves_over(0.125) > 0.6
    assert moves_over(-0.4) == pytest.approx(moves_over(0.0), rel=0.01)


@pytest.mark.parametrize(("drift", "least", "most"), [(0.0, 0.0, 0.1), (0.4, 0.5, 1.0)])
def test_a_drift_within_the_noise_is_believed_once_it_has_lasted(drift, least, most):
    lanes, rng, chances = Lanes(), np.random.default_rng(0), []
    lanes.reset(Mission(ROAD, 0.0, 20.0, Vehicle(), Sensors(), np.empty(0, TRACK)))
    for step in range(60):
        tracks = predicted(d=-2.6, vd=drift + rng.normal(0.0, 0.3), sigma_vd=0.4, sigma_heading=0.2)[0]
        found = lanes.predict(Scene(step / 20, EGO, np.zeros((3, 3)), tracks, np.empty((0, 2)), np.zeros(1)))
        chances.append(found.hypotheses["weight"][found.footprints[:, -1]["d"] > -1.5].sum())
    assert chances[0] < 0.3 and least <= np.mean(chances[40:]) <= most
