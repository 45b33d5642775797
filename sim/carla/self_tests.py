"""Short drives that show whether a real server behaves as the back end takes it to."""

import math
from collections.abc import Callable, Iterator
from typing import Any, NamedTuple

import numpy as np

from ...core.messages import Array, Control, Observation, Truth
from ...core.specs import STEP, Sensors
from ...scenarios.schema import Scenario
from .car import HAND_OVER
from .simulator import CarlaSimulator

SPEED = 22.0  # m/s
TOLERANCE = 0.2  # share by which the car may differ from its settings
_ROAD = {"lanes": 5, "length": 600.0}
_SENSORS = Sensors(noise_scale=0.0)


class Finding(NamedTuple):
    passed: bool
    text: str
    advice: str = ""  # what to change if it did not pass


class Drive:
    """One episode under open-loop control, with the ego in lane 3 at s = 100."""

    def __init__(self, simulator: CarlaSimulator, speed: float, **things: Any) -> None:
        ego = {"lane": 3, "s": 100.0, "speed": speed}
        scenario = Scenario.model_validate({"name": "check", "duration": 30.0, "road": _ROAD, "ego": ego, **things})
        self._simulator, self._goal, self._pedal = simulator, speed, 0.0
        self.start = simulator.reset(scenario, _SENSORS, 0)
        self.observation: Observation = self.start.observation
        self.truth: Truth = self.start.truth

    @property
    def speed(self) -> float:
        return math.hypot(self.truth.bodies[0]["vx"], self.truth.bodies[0]["vy"])

    def hold(self, steer: float = 0.0) -> Control:
        """A plain speed regulator."""
        self._pedal = min(max(self._pedal + 0.6 * (self._goal - self.speed) * STEP, 0.0), 1.0)
        return Control(min(max(self._pedal + 0.4 * (self._goal - self.speed), 0.0), 1.0), 0.0, steer)

    def run(self, seconds: float, control: Callable[[], Control]) -> Array:
        """Drive for this long, or until contact; returns the speeds, from now on."""
        speeds = [self.speed]
        while len(speeds) <= round(seconds / STEP) and not self.truth.contacts:
            self.observation, self.truth = self._simulator.step(control())
            speeds.append(self.speed)
        return np.array(speeds)

    def returns(self, mount: str) -> tuple[Array, Array]:
        """Lidar points and one radar's detections, less those from the road and the ego."""
        points, found, spec = self.observation.lidar, self.observation.radar, self.start.mission.sensors.radar
        found = found[found["mount"] == list(spec.mounts).index(mount)]
        high = spec.mounts[mount].z + found["range"] * np.sin(found["elevation"]) > 0.35
        return points[(points[:, 2] > 0.35) & (np.hypot(points[:, 0], points[:, 1] * 2) > 3.0)], found[high]


def blueprints(simulator: CarlaSimulator) -> Iterator[Finding]:
    _, catalogue = simulator.connect()
    kinds = {"ego": [simulator.ego], "cars": simulator.cars, "walkers": simulator.walkers, "props": simulator.props}
    for key, names in kinds.items():
        models = catalogue.usable(names)
        lines = [f"{m.blueprint}: {m.length:.2f} x {m.width:.2f} x {m.height:.2f} m" for m in models]
        lines += [f"{name}: unused, {catalogue.faults[name]}" for name in names if name in catalogue.faults]
        text = "\n".join([f"lidar and radar see {len(models)} of {len(names)} in sim.{key}", *lines])
        yield Finding(bool(models), text, f"name another blueprint in sim.{key}")


def wall_ahead(simulator: CarlaSimulator) -> Iterator[Finding]:
    drive = Drive(simulator, SPEED, obstacles={"wall": {"lane": 3, "s": 130.0, "size": (0.4, 6.0), "height": 2.0}})
    points, found = drive.returns("front")
    on_wall = int(np.sum(np.abs(points[:, 0] - 29.8) < 0.5))
    yield Finding(on_wall >= 10, f"lidar has {on_wall} points on a wall 30 m ahead", "put a solid prop in sim.props")
    doppler = float(np.median(found["doppler"])) if len(found) else math.nan
    yield Finding(
        abs(doppler + SPEED) < 1.0,
        f"radar reads {doppler:.1f} m/s on it, at {SPEED:g} m/s",
        "radar is unreliable on this server: use sensors=no_radar",
    )
    drive.run(3.0, drive.hold)
    yield _collision_sensed(simulator, drive, "the wall")


def wall_beside(simulator: CarlaSimulator) -> Iterator[Finding]:
    wall = {"start": 80.0, "end": 200.0, "lane": 3, "offset": -3.2, "height": 3.0}
    drive = Drive(simulator, 10.0, walls={"wall": wall}, obstacles={"box": {"lane": 4, "s": 130.0, "offset": 1.6}})
    points, beside = drive.returns("right")
    right, left = int(np.sum(points[:, 1] < 0)), int(np.sum(points[:, 1] > 0))
    advice = "this server's axes are not those of CARLA 0.9.15 and 0.9.16: use one of them"
    yield Finding(
        right > 10 * left + 10, f"of a wall on the right, lidar has {right} points right, {left} left", advice
    )
    _, ahead = drive.returns("front")
    azimuth = math.degrees(np.median(ahead["azimuth"])) if len(ahead) else math.nan
    text = f"the right radar has {len(beside)} returns from it; the front radar puts it {-azimuth:.0f}° to the right"
    yield Finding(len(beside) >= 5 and azimuth < 0, text, advice)
    drive.run(4.0, lambda: drive.hold(-0.1))
    yield _collision_sensed(simulator, drive, "the side wall")


def _collision_sensed(simulator: CarlaSimulator, drive: Drive, thing: str) -> Finding:
    """The boxes may touch a step before the meshes do, so the car is pressed on for a moment."""
    for _ in range(5):
        if sensed := drive.start.info["contact_seen_by"] in ("sensor", "both"):
            break
        simulator.step(drive.hold())
    text = f"the collision sensor {'registers' if sensed else 'misses'} {thing}"
    return Finding(sensed, text, "put another prop in sim.props; until then, box overlap alone decides contact")


def moving_actors(simulator: CarlaSimulator) -> Iterator[Finding]:
    """A walker is driven by a movement input and not given a velocity, so radar may read less than its script's."""
    for key, speed, body in (("walkers", 3.0, {"kind": "pedestrian"}), ("cars", 10.0, {})):
        drive = Drive(simulator, 0.0, actors={"mover": {"lane": 3, "s": 110.0, "speed": speed, **body}})
        start, dopplers = float(drive.truth.bodies[1]["s"]), []
        for _ in range(round(1.0 / STEP)):
            drive.run(STEP, lambda: Control(brake=1.0))
            dopplers += drive.returns("front")[1]["doppler"].tolist()
        travel, read = float(drive.truth.bodies[1]["s"]) - start, float(np.median(dopplers or [math.nan]))
        yield Finding(
            abs(travel - speed) < 0.3 and abs(read - speed) < 0.3,
            f"one of sim.{key} at {speed:g} m/s covers {travel:.1f} m in a second, and radar reads {read:.1f} m/s",
            f"put another blueprint first in sim.{key}, or use sensors=no_radar",
        )


def pedals(simulator: CarlaSimulator) -> Iterator[Finding]:
    drive = Drive(simulator, SPEED)
    info, speeds = drive.start.info, drive.run(HAND_OVER + 1.0, drive.hold)
    yield Finding(
        float(np.abs(speeds - SPEED).max()) < 1.0,
        f"speed stays within {speeds.min():.1f} to {speeds.max():.1f} m/s after a run-up to {SPEED:g} m/s\n"
        f"settling took {info['settling_ticks']} ticks; run-up and sensor warm-up took {info['run_up_ticks']}",
        "choose another sim.ego",
    )
    coasting = _rate(drive.run(0.6, Control)[4:])
    drive.run(3.0, drive.hold)
    s, speed = float(drive.truth.bodies[0]["s"]), drive.speed
    speeds = drive.run(8.0, lambda: Control(brake=1.0))
    text = (
        f"the car stops from {speed:.1f} m/s in {drive.truth.bodies[0]['s'] - s:.1f} m; coasting: {coasting:.1f} m/s²"
    )
    yield Finding(drive.speed < 0.1, text, "choose another sim.ego")
    braking = -_rate(speeds[4:][speeds[4:] > 5.0])
    yield _setting("max_brake", simulator.max_brake, braking, f"full brake gives {braking:.1f} m/s²")
    drive = Drive(simulator, 12.0)
    # A gear change is a lull, not the engine's pull.
    pull = float(np.percentile(np.diff(drive.run(2.0, lambda: Control(throttle=1.0))), 75)) / STEP
    yield _setting("max_accel", simulator.max_accel, pull, f"full throttle gives {pull:.1f} m/s² from 12 m/s")


def steering(simulator: CarlaSimulator) -> Iterator[Finding]:
    drive = Drive(simulator, 15.0)
    car, lateral = drive.start.mission.vehicle, 2.0  # m/s²
    angle = (car.wheelbase / 15.0**2 + car.understeer) * lateral
    drive.run(1.5, lambda: drive.hold(angle / car.max_steer))
    rate = drive.observation.odometry.turn / STEP
    gain = rate * (car.wheelbase / drive.speed + car.understeer * drive.speed) / angle
    text = f"steering left turns the car {'left' if gain > 0 else 'RIGHT'}, {abs(gain):.2f} times as fast as predicted"
    yield _setting("steering_gain", simulator.steering_gain, gain * simulator.steering_gain, text, TOLERANCE / 2)


def repetition(simulator: CarlaSimulator) -> Iterator[Finding]:
    ends = []
    for _ in range(2):
        drive = Drive(simulator, SPEED)
        drive.run(2.0, lambda: Control(throttle=0.3, steer=0.01))
        ends.append(drive.truth.bodies[0][["x", "y"]].item())
    apart = math.dist(*ends)
    advice = "compare margins over several seeds, not single verdicts"
    yield Finding(apart < 0.1, f"two runs of the same 2 s manoeuvre end {100 * apart:.1f} cm apart", advice)


def _rate(speeds: Array) -> float:
    return float(speeds[-1] - speeds[0]) / (STEP * (len(speeds) - 1)) if len(speeds) > 1 else math.nan


def _setting(key: str, given: float, measured: float, text: str, tolerance: float = TOLERANCE) -> Finding:
    advice = f"set sim.{key}={measured:.2f}" if measured > 0 else "choose another sim.ego"
    return Finding(abs(measured / given - 1) <= tolerance, f"{text} (sim.{key} is {given:g})", advice)


SELF_TESTS = (blueprints, wall_ahead, wall_beside, moving_actors, pedals, steering, repetition)
