"""The sensors that each harness allows, and their readings as an `Observation`."""

import math
import statistics
from collections import deque
from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from ...core import carla_frames as frames
from ...core.messages import RADAR, Array, Fix, Observation, Odometry, Scene
from ...core.road import Road, direction_at, to_map
from ...core.specs import STEP, FixSpec, LidarSpec, OdometrySpec, RadarMount, RadarSpec, Sensors, Vehicle
from .harness_route import Locator

IMU_SPIKES = 3  # first readings in which the accelerometer still remembers the world's origin
OWN_MARGIN = 0.2  # m round the car, whose origin is only near its centre
TRACK_MARGIN = 0.5  # m round a moving track within which points move with it

_FRONT, _REAR = {"x": 2.55}, {"x": -2.55, "yaw_deg": 180.0}
_LEFT, _RIGHT = {"y": 1.15, "yaw_deg": 90.0}, {"y": -1.15, "yaw_deg": -90.0}
_FORCED_LIDAR = LidarSpec(z=2.0, channels=64, columns=938, upper_deg=10.0, lower_deg=-30.0, range=85.0, dropout=0.45)
_FREE_LIDAR = LidarSpec(z=2.0, channels=32, upper_deg=1.5, lower_deg=-15.0, dropout=0.45)


class Harness(NamedTuple):
    """What a harness imposes."""

    leaderboard: bool  # it has a speedometer, noisy GNSS, and a lidar that turns once in two steps
    vehicle: Vehicle
    radars: dict[str, RadarMount]

    @property
    def sensors(self) -> Sensors:
        return Sensors(
            odometry=OdometrySpec(scale_sigma=0.001, gyro_bias_sigma_deg=0.005),
            fix=FixSpec(period=STEP, sigma=0.56 if self.leaderboard else 0.05, dropout=0.0),
            lidar=_FORCED_LIDAR if self.leaderboard else _FREE_LIDAR,
            radar=RadarSpec(mounts=self.radars),
        )

    def requests(self) -> list[dict[str, Any]]:
        """The list that the harness asks an agent for, with the keys of all three."""
        lidar = self.sensors.lidar
        requests = [
            _request("lidar.ray_cast", "lidar", z=lidar.z)
            | {"range": lidar.range, "channels": lidar.channels, "rotation_frequency": 1 / STEP}
            | {"upper_fov": lidar.upper_deg, "lower_fov": lidar.lower_deg}
            | {"points_per_second": round(lidar.channels * lidar.columns / STEP)},
            _request("other.gnss", "gnss"),
            _request("other.imu", "imu"),  # ScenarioRunner mounts an IMU or radar where the entry before it is
        ]
        for name, mount in self.radars.items():
            if not self.leaderboard:
                requests.append(_request("other.gnss", f"{name}_mount", mount.x, mount.y, mount.z))
            request = _request("other.radar", name, mount.x, mount.y, mount.z, mount.yaw_deg)
            wide, high = mount.horizontal_fov_deg, mount.vertical_fov_deg
            requests.append(request | {"fov": wide, "horizontal_fov": wide, "vertical_fov": high})
        return [*requests, {"type": "sensor.speedometer", "id": "speed"}] if self.leaderboard else requests


def _request(
    kind: str, name: str, x: float = 0.0, y: float = 0.0, z: float = 0.0, yaw_deg: float = 0.0
) -> dict[str, Any]:
    x, y, yaw = frames.to_carla(x, y, math.radians(yaw_deg))
    return {"type": f"sensor.{kind}", "id": name, "x": x, "y": y, "z": z, "roll": 0.0, "pitch": 0.0, "yaw": yaw}


def _radar(place: dict[str, float], wide: float, high: float) -> RadarMount:
    return RadarMount.model_validate({**place, "horizontal_fov_deg": wide, "vertical_fov_deg": high})


_MKZ_2017, _MKZ_2020 = Vehicle(4.90, 2.13, 2.87, 1.39), Vehicle(4.89, 1.84, 2.87, 1.39)
_ENDS = {"front": _radar(_FRONT, 40.0, 4.0), "rear": _radar(_REAR, 40.0, 4.0)}
SCENARIO_RUNNER = Harness(False, _MKZ_2017, {"front": _radar(_FRONT, 30.0, 30.0)})  # it cannot turn or tune a radar
LEADERBOARD_1 = Harness(True, _MKZ_2017, {"front": _radar(_FRONT, 20.0, 20.0), "rear": _radar(_REAR, 20.0, 20.0)})
QUALIFIER = Harness(True, _MKZ_2020, _ENDS)
LEADERBOARD_2 = Harness(
    True, _MKZ_2020, _ENDS | {"left": _radar(_LEFT, 120.0, 4.0), "right": _radar(_RIGHT, 120.0, 4.0)}
)


class _Clock:
    """When readings were taken. A harness may tick twice between steps, and then hand over the earlier tick's."""

    def __init__(self) -> None:
        self.tick, self._ticks = STEP, deque[float](maxlen=9)  # s
        self._last: tuple[int, float, float] | None = None  # frame, the harness's time, and ours

    def of(self, frame: int, time: float) -> tuple[float, float]:
        """The time of a frame's readings, and the seconds since the last."""
        if self._last is None:
            self._last = frame, time, time
            return time, self.tick
        last_frame, last_time, taken = self._last
        if frame > last_frame and time > last_time:
            self._ticks.append((time - last_time) / (frame - last_frame))
            self.tick = statistics.median(self._ticks)
        dt = max(frame - last_frame, 0) * self.tick
        self._last = max(frame, last_frame), time, taken + dt
        return taken + dt, dt


class Senses:
    def __init__(self, harness: Harness, locator: Locator) -> None:
        self._harness, self._locator, self._lidar = harness, locator, harness.sensors.lidar
        self._steps = 0
        self.antenna = 0.0, 0.0  # m forward and to the left of the car's centre
        self.speed = self._yaw_rate = 0.0
        self._last_fix: tuple[int, Fix] | None = None
        self._last_half: tuple[int, Array] | None = None
        self._clock = _Clock()

    def observe(self, data: Mapping[str, tuple[int, Any]], time: float, seen: tuple[Scene, Road] | None) -> Observation:
        """`data` holds (frame, reading) by sensor id; `seen` is what the agent made of the step before."""
        time, dt = self._clock.of(data["imu"][0], time)
        imu = data["imu"][1]
        fix = Fix(*self._locator.position(*data["gnss"][1][:2]), frames.compass_yaw(imu[6]))
        if any(self.antenna) and math.isfinite(fix.yaw):
            arm = complex(*self.antenna) * complex(math.cos(fix.yaw), math.sin(fix.yaw))
            fix = Fix(fix.x - arm.real, fix.y - arm.imag, fix.yaw)
        speed, yaw_rate = self._measure_speed(data, fix), frames.yaw_rate(float(imu[5]))
        if not self._steps:
            self.speed, self._yaw_rate = speed, yaw_rate
        # The accelerometer takes a slope for braking, and nothing here tells of slopes, so the speed's change serves.
        forward = (speed - self.speed) / max(dt, self._clock.tick)
        left = frames.acceleration(imu[0], imu[1])[1] if self._steps >= IMU_SPIKES else speed * yaw_rate
        odometry = Odometry((speed + self.speed) / 2 * dt, (yaw_rate + self._yaw_rate) / 2 * dt, forward, float(left))
        self.speed, self._yaw_rate, self._steps = speed, yaw_rate, self._steps + 1

        frame, rows = data["lidar"]
        cloud = frames.lidar_points(rows, self._lidar)
        car = self._harness.vehicle  # cropped here, since a merge would leave the roof behind as a ghost
        cloud = cloud[(np.abs(cloud[:, :2]) > (car.length / 2 + OWN_MARGIN, car.width / 2 + OWN_MARGIN)).any(axis=1)]
        if self._harness.leaderboard:
            cloud = self._whole_sweep(frame, cloud, odometry, seen)
        # The harnesses reverse the radar's columns.
        found = [frames.radar_detections(data[name][1][:, ::-1], i) for i, name in enumerate(self._harness.radars)]
        latency = max(data["imu"][0] - frame, 0) * self._clock.tick  # only Leaderboard 2 matches readings by frame
        return Observation(time, odometry, fix, cloud, np.concatenate([np.empty(0, RADAR), *found]), latency)

    def _measure_speed(self, data: Mapping[str, tuple[int, Any]], fix: Fix) -> float:
        if self._harness.leaderboard:
            speed = data["speed"][1]["speed"]
            return self.speed if speed is None else float(speed)
        frame = data["gnss"][0]  # ScenarioRunner has no speedometer, but its GNSS has no noise
        (last_frame, last), self._last_fix = self._last_fix or (frame, fix), (frame, fix)
        if frame <= last_frame:
            return self.speed
        return math.dist(fix[:2], last[:2]) / ((frame - last_frame) * self._clock.tick)

    def _whole_sweep(self, frame: int, half: Array, odometry: Odometry, seen: tuple[Scene, Road] | None) -> Array:
        """This half turn and the one before, brought up to date. Alone, a half leaves its other side unscanned."""
        last, self._last_half = self._last_half, (frame, half)
        if last is None or last[0] != frame - 1:  # after an extra tick, the same half comes again
            return half
        old = last[1].copy()
        if seen:
            _move_with_tracks(old, *seen)
        arm, cos, sin = self._harness.vehicle.rear_axle, math.cos(odometry.turn), math.sin(odometry.turn)
        x = old[:, 0] + (arm - odometry.distance * math.cos(odometry.turn / 2))
        y = old[:, 1] - odometry.distance * math.sin(odometry.turn / 2)
        old[:, 0], old[:, 1] = x * cos + y * sin - arm, y * cos - x * sin
        return np.concatenate([half, old])


def _move_with_tracks(cloud: Array, scene: Scene, road: Road) -> None:
    """Advance the points on moving things by a step. Otherwise a car ahead would be torn in two along the seam."""
    ego = scene.ego
    points = cloud[:, 0] + 1j * cloud[:, 1]
    for track in scene.tracks[~scene.tracks["static"]]:
        along = np.exp(1j * (direction_at(road.line, track["s"])[0] - ego.yaw))
        centre = (complex(*to_map(road.line, track["s"], track["d"])) - complex(ego.x, ego.y)) * np.exp(-1j * ego.yaw)
        local = (points - centre) / (along * np.exp(1j * track["heading"]))
        inside = np.abs(local.real) < track["length"] / 2 + TRACK_MARGIN
        inside &= np.abs(local.imag) < track["width"] / 2 + TRACK_MARGIN
        step = complex(track["vs"], track["vd"]) * along * STEP
        cloud[inside, :2] += np.array([step.real, step.imag], np.float32)
