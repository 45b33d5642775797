"""The papers' scenarios in closed loop, with the default sensors and the dynamic car."""

import inspect
import itertools

import numpy as np
import pytest
import yaml
from pydantic import ValidationError
from support import IDEAL, ROOT, drive, scenario, shipped

from closecall.agents.aeb import Aeb
from closecall.agents.cams import Cams
from closecall.agents.cruise import Cruise
from closecall.agents.planning.quintic import state_at
from closecall.agents.potential_field import PotentialField
from closecall.agents.speed_control import SpeedControl
from closecall.core.specs import Sensors

AGENTS = {"speed_control": SpeedControl, "potential_field": PotentialField, "cams": Cams}
every_seed = pytest.mark.parametrize("seed", range(20))
some_seeds = pytest.mark.parametrize("seed", range(5))  # for the long episodes


def speeds(run):
    return np.hypot(run.ego("vx"), run.ego("vy"))


@some_seeds
def test_the_threats_are_real(seed):
    for name in ("brick_wall", "obstacle_avoidance", "side_cut_in", "rear_end"):
        assert drive(shipped(name), Cruise(), seed=seed)[0]["collided"], name
    assert drive(shipped("rear_end"), Aeb(), seed=seed)[0]["collided"]


@some_seeds
def test_speed_control_crawls_through_the_tunnel(seed):
    result, run = drive(shipped("tunnel", duration=35.0), SpeedControl(), seed=seed)
    kmh, s = 3.6 * speeds(run), np.array(run.ego("s"))
    assert not result["collided"]
    assert kmh[s < 150] == pytest.approx(100, abs=1.5)
    assert kmh[(s > 305) & (s < 335)] == pytest.approx(14, abs=3)
    assert kmh.min() > 11
    assert kmh[-1] > 95


def tunnel_speed(sensors=None, offset=2.6):
    walls = {
        name: {**wall.model_dump(), "offset": np.sign(wall.offset) * offset}
        for name, wall in shipped("tunnel").walls.items()
    }
    return drive(shipped("tunnel", duration=22.0, walls=walls), SpeedControl(), sensors)[0]["min_speed"]


def test_a_narrower_tunnel_or_worse_odometry_is_slower():
    usual = tunnel_speed()
    assert tunnel_speed(offset=2.9) > 1.5 * usual > 1.5**2 * tunnel_speed(offset=2.3)
    assert tunnel_speed(Sensors(odometry={"gyro_sigma_deg": 1.0, "gyro_bias_sigma_deg": 0.1})) < 0.85 * usual


@some_seeds
@pytest.mark.parametrize("exponent", [1, 2])
def test_speed_control_stops_short_of_the_wall(exponent, seed):
    result, run = drive(shipped("brick_wall", duration=15.0), SpeedControl(cost_exponent=exponent), seed=seed)
    assert 3.6 * speeds(run)[0] == pytest.approx(100, abs=0.1)
    assert result["final_speed"] < 0.01
    assert 0.3 <= result["min_clearance"] <= 5


def test_less_uncertainty_brakes_later_and_harder():
    def braking(map_sigma):
        wall = {**shipped("brick_wall").obstacles["wall"].model_dump(), "map_sigma": map_sigma}
        run = drive(shipped("brick_wall", duration=30.0, obstacles={"wall": wall}), SpeedControl())[1]
        speed = speeds(run)
        start, end = np.argmax(speed < 27), np.argmax(speed < 0.05)
        assert 0 < start < end
        return run.ego("s")[start], speed[start] / ((end - start) * 0.05)

    (sure_start, sure_rate), (unsure_start, unsure_rate) = braking(0.1), braking(3.0)
    assert sure_start > unsure_start + 1
    assert sure_rate > 1.1 * unsure_rate


@some_seeds
@pytest.mark.parametrize("radar", [True, False])
def test_potential_field_passes_on_the_left(radar, seed):
    sensors = Sensors(radar={"enabled": radar})
    result, run = drive(shipped("obstacle_avoidance"), PotentialField(), sensors, seed)
    assert result["min_clearance"] >= 0.5
    assert np.interp(150, run.ego("s"), run.ego("d")) > -2
    assert not result["off_road"]
    assert run.ego("d")[-1] == pytest.approx(-2, abs=0.2)


@some_seeds
def test_potential_field_weaves_between_staggered_obstacles(seed):
    case = shipped("obstacle_avoidance", duration=10.0, obstacles={"second": {"lane": 0, "s": 190.0}})
    result, run = drive(case, PotentialField(), seed=seed)
    assert result["min_clearance"] >= 0.5
    assert not result["off_road"]
    assert run.ego("s")[-1] > 220


@some_seeds
def test_potential_field_stops_at_a_blocked_road(seed):
    case = shipped("obstacle_avoidance", duration=8.0, obstacles={"second": {"lane": 0, "s": 150.0, "offset": -0.4}})
    result, _ = drive(case, PotentialField(), seed=seed)
    assert result["final_speed"] < 0.01
    assert 1 < result["min_clearance"] < 5


def test_pieces_join_in_position_heading_and_curvature():
    pieces = []

    class Watched(PotentialField):
        def decide(self, scene):
            plan = super().decide(scene)
            pieces.append(self._piece)
            return plan

    drive(shipped("obstacle_avoidance"), Watched())
    curvatures = [2 * piece.a2 for piece in pieces]
    assert 1 < 13.9**2 * max(np.abs(curvatures)) < 3.3
    for before, after in itertools.pairwise(pieces):
        assert state_at(before, after.start) == pytest.approx(state_at(after, after.start))


def test_cams_brakes_in_side_cut_in():
    """About one seed in sixty sees the cut-in late, and brakes with a little steering."""
    results = [drive(shipped("side_cut_in"), Cams(), seed=seed)[0] for seed in range(20)]
    assert not any(result["collided"] for result in results)
    braked = [result["min_speed"] for result in results if result["manoeuvre"] == 7]
    assert len(braked) >= 19 and braked == pytest.approx([12.1] * len(braked), abs=1.5)


@every_seed
def test_cams_changes_lane_in_rear_end(seed):
    result, run = drive(shipped("rear_end"), Cams(), seed=seed)
    assert not result["collided"]
    assert {frame.plan.manoeuvre for frame in run.frames} in ({0, 4}, {0, 10})
    assert np.abs(np.array(run.ego("d")[-60:]) - 1.8) == pytest.approx(3.6, abs=0.5)
    assert speeds(run)[-60:] == pytest.approx(22.2, abs=0.5)
    assert np.abs(run.ego("yaw")[-60:]).max() < 0.02


@every_seed
@pytest.mark.parametrize("name", ["side_cut_in", "rear_end"])
def test_cams_lets_calm_traffic_be(name, seed):
    calm = {key: {"lane": actor.lane, "s": actor.s, "speed": 22.2} for key, actor in shipped(name).actors.items()}
    result, _ = drive(shipped(name, actors=calm), Cams(), seed=seed)
    assert not result["intervened"]


@pytest.mark.parametrize("curvature", [0.004, -0.004])
@pytest.mark.parametrize(
    ("name", "agent"),
    [
        ("tunnel", SpeedControl),
        ("brick_wall", SpeedControl),
        ("obstacle_avoidance", PotentialField),
        ("side_cut_in", Cams),
        ("rear_end", Cams),
    ],
)
def test_the_scenarios_pass_on_a_250_m_bend(name, agent, curvature):
    result, _ = drive(shipped(name, road={"curvature": curvature}), agent())
    assert not result["collided"]
    assert not result["off_road"]


@pytest.mark.parametrize("agent", [SpeedControl, PotentialField])
def test_a_slower_car_on_a_single_lane_is_followed(agent):
    road = {"lanes": 1, "shoulders": (0.5, 0.5)}  # too narrow to pass on
    case = scenario(25.0, 15.0, {"lane": 0}, road=road, actors={"slow": {"lane": 0, "s": 170.0, "speed": 12.0}})
    result, _ = drive(case, agent())
    assert result["min_clearance"] > 2
    assert result["final_speed"] == pytest.approx(12, abs=3)


@pytest.mark.parametrize("agent", AGENTS.values())
@pytest.mark.parametrize("ego", [{"speed": 0.0}, {"speed": 0.0, "target_speed": 5.0}, {"speed": 70.0}, {"offset": 1.3}])
def test_odd_starts_on_an_empty_road(agent, ego):
    case = scenario(ego={"lane": 0, **ego}, road={"lanes": 1, "shoulders": (0.5, 0.0)})
    result, run = drive(case, agent(), IDEAL)
    assert result["final_speed"] == pytest.approx(ego.get("target_speed", case.ego.speed), abs=0.5)
    assert run.ego("d")[-1] == pytest.approx(case.ego.offset, abs=0.1)


@pytest.mark.parametrize("name", AGENTS)
def test_config_lists_every_argument_at_its_default(name):
    config = yaml.safe_load((ROOT / "conf" / "agent" / f"{name}.yaml").read_text(encoding="utf-8"))
    del config["_target_"]
    defaults = {key: value.default for key, value in inspect.signature(AGENTS[name]).parameters.items()}
    del defaults["perception"]  # which the guardian's file lists for all
    assert config == pytest.approx(defaults, abs=1e-4)


@pytest.mark.parametrize(
    ("agent", "arguments"),
    [
        (SpeedControl, {"probability_floor": 0}),
        (SpeedControl, {"braking": np.inf}),
        (PotentialField, {"margin": -1}),
        (Cams, {"grip": 0}),
    ],
)
def test_bad_arguments_are_refused(agent, arguments):
    with pytest.raises(ValidationError, match=next(iter(arguments))):
        agent(**arguments)
