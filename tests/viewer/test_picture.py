"""What is drawn, checked in pixels. Positions are worked out here from the documented camera."""

import numpy as np
import pygame
import pytest
from support import IDEAL, Recorder, drive, scenario, shipped

from closecall.agents.aeb import Aeb
from closecall.agents.guardian import Guardian
from closecall.agents.potential_field import PotentialField
from closecall.agents.speed_control import SpeedControl
from closecall.core.messages import RADAR
from closecall.experiment.episode import run_episode
from closecall.experiment.storage.steplog import StepLog, read_log
from closecall.sim.embedded import EmbeddedSimulator
from closecall.viewer import style
from closecall.viewer.canvas import Canvas
from closecall.viewer.controls import LAYERS, Controls
from closecall.viewer.heat import paint_heat
from closecall.viewer.painter import Painter

SIZE = (1280, 720)
WORLD = (1032, 688)  # with the charts off
SCALE = WORLD[0] / 84


def picture(stage, frames, step, layers=LAYERS, size=SIZE, frame=None):
    painter, surface = Painter(stage, Controls(layers=set(layers))), pygame.Surface(size, depth=32)
    for earlier in frames[: step + 1]:
        painter.history.add(earlier)
    painter.draw(surface, frame or frames[step])
    return pygame.surfarray.array3d(surface).astype(int)


def pixel(stage, frame, s, d):
    middle = (stage.road.left + stage.road.right) / 2
    ahead = s - frame.truth.bodies[0]["s"]
    return round(0.32 * WORLD[0] + ahead * SCALE), round(0.48 * WORLD[1] - (d - middle) * SCALE)


def shows(image, at, colour, reach=2):
    patch = image[at[0] - reach : at[0] + reach + 1, at[1] - reach : at[1] + reach + 1]
    return bool((patch == colour).all(axis=-1).any())


@pytest.mark.parametrize("step", [0, 40, 60])
def test_a_replay_draws_each_body_at_its_logged_pose(swerve, step):
    stage, frames = read_log(swerve.log)
    image, seen = picture(stage, frames, step, ["bodies"]), swerve.frames[step]
    bodies = [body for body in seen.truth.bodies if 0 < pixel(stage, seen, body["s"], 0)[0] < WORLD[0]]
    assert len(bodies) > 1
    for body in bodies:
        assert shows(image, pixel(stage, seen, body["s"], body["d"]), style.BODY if body["id"] else style.SKY, 0)
    ego = seen.truth.bodies[0]
    assert not shows(image, pixel(stage, seen, ego["s"], ego["d"] + 1.5), style.SKY)


def test_a_replay_draws_the_decisions_that_were_seen_live(swerve):
    layers, step = set(LAYERS) - {"lidar", "radar", "map"}, swerve.trigger + 2
    live = picture(swerve.stage, swerve.frames, step, layers)
    replayed, earlier = (picture(*read_log(swerve.log), at, layers) for at in (step, step - 3))
    assert (abs(live - replayed) > 8).mean() < 1e-3 < 1e-2 < (abs(live - earlier) > 8).mean()


def test_candidates_are_marked_unsafe_safe_or_chosen(swerve):
    frame = swerve.frames[swerve.trigger]
    candidates = frame.plan.detail["candidates"].copy()
    candidates[[0, 6], 5] = 0
    frame = frame._replace(plan=frame.plan._replace(detail={"candidates": candidates}))
    image, ego = picture(swerve.stage, swerve.frames, swerve.trigger, ["method"], frame=frame), frame.scene.ego
    kinds = set()
    for number, (ds, dd, *_, safe) in enumerate(frame.plan.detail["candidates"], 1):
        colour = style.GREEN if number == frame.plan.manoeuvre else style.TEXT if safe else style.VERMILION
        assert shows(image, pixel(swerve.stage, frame, ego.s + ds, ego.d + dd), colour), number
        kinds.add(colour)
    assert len(kinds) == 3


def test_sensor_returns_are_placed_from_their_mounts(swerve):
    frame = swerve.frames[0]
    s, d = frame.truth.bodies[0][["s", "d"]]
    rear = list(swerve.stage.sensors.radar.mounts).index("rear")
    radar = np.array([(10.0, np.pi / 6, 0.0, 0.0, rear)], RADAR)
    observation = frame.observation._replace(lidar=np.array([(20, 5, 1)], np.float32), radar=radar)
    image = picture(swerve.stage, swerve.frames, 0, ["lidar", "radar"], frame=frame._replace(observation=observation))
    assert shows(image, pixel(swerve.stage, frame, s + 20, d + 5), style.TEXT)
    assert shows(image, pixel(swerve.stage, frame, s - 2.3 - 8.66, d - 5), style.PINK)


@pytest.mark.parametrize("layer", sorted(set(LAYERS) - {"camera"}))
def test_every_layer_draws_something(swerve, layer):
    without, with_layer = (picture(swerve.stage, swerve.frames, 40, layers)[:, :600] for layers in ([], [layer]))
    assert (without != with_layer).any(axis=-1).sum() > 20


def test_the_potential_field_glows_at_the_obstacle_and_its_minima_are_marked():
    _, run = drive(shipped("obstacle_avoidance", duration=1.5), PotentialField(), IDEAL)
    frame, image = run.frames[-1], picture(run.stage, run.frames, 30, ["method"])
    obstacle = frame.truth.bodies[1]
    near, far = (image[pixel(run.stage, frame, obstacle["s"] + ahead, obstacle["d"])] for ahead in (0, -36))
    assert near[0] > far[0] + 80
    assert shows(image, pixel(run.stage, frame, *frame.plan.detail["minima"][5]), style.SKY)


def test_the_path_glows_where_a_collision_is_probable():
    _, run = drive(shipped("brick_wall", duration=0.1, ego={"s": 260.0, "speed": 15.0}), SpeedControl(), IDEAL)
    frame, image = run.frames[-1], picture(run.stage, run.frames, 2, ["method"])
    stations = frame.plan.detail["stations"]
    likely, unlikely = (image[pixel(run.stage, frame, *stations[row, :2])] for row in (stations[:, 2].argmax(), 6))
    assert likely[0] > unlikely[0] + 60


def test_heat_follows_a_bend():
    _, run = drive(scenario(duration=0.05, road={"curvature": 0.01, "length": 300}), Aeb(), IDEAL)
    canvas = Canvas(pygame.Surface(WORLD, depth=32), run.stage.road, run.frames[0].truth.bodies[0], 1.0)
    paint_heat(canvas, lambda s, d: 1.0 * np.outer(abs(s - 140) < 1, abs(d - 3) < 1), 1.0, "spot")
    lit = np.argwhere(pygame.surfarray.array_red(canvas.surface) > 80).mean(axis=0)
    ahead, left = 97 * np.sin(0.4), 100 - 97 * np.cos(0.4) - 0.2  # 40 m round a 100 m radius, 3 m inside it
    assert lit == pytest.approx((0.32 * WORLD[0] + ahead * SCALE, 0.48 * WORLD[1] - left * SCALE), abs=3)


@pytest.mark.parametrize("size", [(1, 1), (200, 900), (2000, 170)])
def test_odd_sizes_names_and_details_are_drawn(swerve, size):
    frame = swerve.frames[swerve.trigger]
    detail = {"occupancy": np.ones(3), "stations": np.ones((0, 5)), "mine": np.ones((2, 2))}
    frame = frame._replace(plan=frame.plan._replace(detail=detail, risk=np.inf, threshold=0.0))
    stage = swerve.stage._replace(title="\x00" + "long " * 500, names=("", "", "車\n🚗"))
    assert picture(stage, swerve.frames, swerve.trigger, size=size, frame=frame).any()


def test_scenery_and_the_static_map_are_drawn_in_a_replay(tmp_path):
    crate = {"crate": {"lane": 0, "s": 125.0, "size": (0.6, 0.6), "height": 0.5}}
    _, run = drive(scenario(10.0, 1.0, road={"roadside": "town"}, obstacles=crate), Aeb())
    log = StepLog()
    log.begin(run.stage)
    for frame in run.frames:
        log.show(frame)
    with (tmp_path / "log.parquet").open("wb") as file:
        log.write(file)
    stage, frames = read_log(tmp_path / "log.parquet")
    mapped, bare = picture(stage, frames, 20, ["bodies", "map"]), picture(stage, frames, 20, [])
    front, pavement = pixel(stage, frames[20], 124.7, 3.6), pixel(stage, frames[20], 112.0, stage.road.left + 0.2)
    assert shows(mapped, front, style.ORANGE, 5) and not shows(bare, front, style.ORANGE, 5)
    assert (mapped[pavement] != bare[pavement]).any()


def test_predictions_the_alarms_track_and_the_safety_check_are_drawn():
    run_episode(EmbeddedSimulator(), shipped("rear_end", duration=2.0), Guardian(), IDEAL, 0, [seen := Recorder()])
    step, frame = next((step, frame) for step, frame in enumerate(seen.frames) if frame.plan.emergency)

    def pixels(colour, shown, **changes):
        image = picture(
            seen.stage, seen.frames, step, [shown], frame=frame._replace(plan=frame.plan._replace(**changes))
        )
        return (abs(image[: WORLD[0], : WORLD[1] - 40] - colour).max(axis=-1) < 30).sum()

    assert pixels(style.ORANGE, "tracks") > 50 + pixels(style.ORANGE, "tracks", predictions=None)
    assert pixels(style.VERMILION, "tracks") > 50 + pixels(style.VERMILION, "tracks", cause=-1)
    assert pixels(style.VERMILION, "path", layer="safety") > 50 + pixels(style.VERMILION, "path")


def test_a_track_on_a_tight_bend_keeps_its_shape():
    bus = {"lane": 0, "s": 108.0, "size": [12.0, 2.5]}
    case = scenario(
        5.0, 0.5, {"lane": 1}, road={"lanes": 2, "curvature": 0.04, "length": 130.0}, obstacles={"bus": bus}
    )
    run_episode(EmbeddedSimulator(), case, Aeb(), IDEAL, 0, [seen := Recorder()])
    ego, body = seen.frames[0].truth.bodies
    image = picture(seen.stage, seen.frames, 0, ["tracks"])
    canvas = Canvas(pygame.Surface(WORLD), seen.stage.road, ego, 1.0)
    for corner in (6 + 1.25j, 6 - 1.25j, -6 + 1.25j, -6 - 1.25j):
        place = complex(body["x"], body["y"]) + corner * np.exp(1j * body["yaw"])
        x, y = canvas.from_map([place.real, place.imag]).round().astype(int)
        assert (abs(image[x - 2 : x + 3, y - 2 : y + 3] - style.YELLOW).max(axis=-1) < 60).any()
