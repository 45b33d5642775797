"""The ego's sensors: attached, matched by frame, and given the noise that `Sensors` states."""

import math
import queue
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from ...core.carla_frames import lidar_points, radar_detections
from ...core.errors import SimulatorError
from ...core.messages import RADAR, Array
from ...core.specs import STEP, LidarSpec, RadarMount, RadarSpec, Sensors
from ..embedded.radar import WILD_DOPPLER
from .blueprint_matching import Model
from .session import Session, placement

MOST_MISSED = 3  # frames in a row that one sensor may lose
CAMERA = {"image_size_x": 480, "image_size_y": 270, "fov": 80}


class Inbox:
    """One sensor's readings. They come on another thread, often after the tick has returned, and sometimes never."""

    def __init__(self, name: str) -> None:
        self.name, self.missed = name, 0
        self._missed_in_a_row = 0
        self._queue: queue.SimpleQueue[tuple[int, Any]] = queue.SimpleQueue()

    def put_rows(self, data: Any) -> None:
        self._queue.put((data.frame, np.frombuffer(data.raw_data, np.float32).reshape(-1, 4).copy()))

    def put_imu(self, data: Any) -> None:
        self._queue.put((data.frame, (data.accelerometer.x, data.accelerometer.y)))

    def wait(self, frame: int, patience: float) -> Any:
        """That frame's reading, or None if it does not come."""
        try:
            while (item := self._queue.get(timeout=patience))[0] < frame:
                pass
        except queue.Empty:
            return None
        return item[1]

    def take(self, frame: int, patience: float) -> Any:
        """As `wait`, but a sensor that stays silent is an error: the agent would be blamed for driving blind."""
        reading = self.wait(frame, patience)
        self.missed += reading is None
        self._missed_in_a_row = self._missed_in_a_row + 1 if reading is None else 0
        if self._missed_in_a_row > MOST_MISSED:
            raise SimulatorError(
                f"the {self.name} sent nothing for {self._missed_in_a_row} steps; "
                f"if the server is only slow, raise sim.sensor_timeout ({patience:g} s)"
            )
        return reading


def warm_up(inboxes: Sequence[Inbox], tick: Callable[[], Any], patience: float) -> list[Any]:
    """Tick until every sensor delivers the same frame, and return those readings."""
    for _ in range(MOST_MISSED + 1):
        frame = tick().frame
        readings = [inbox.wait(frame, patience) for inbox in inboxes]
        if not (silent := [inbox.name for inbox, got in zip(inboxes, readings, strict=True) if got is None]):
            return readings
    raise SimulatorError(
        f"no data came from the {', '.join(silent)}: check that the server's streaming port, sim.port + 1, is reachable"
    )


def lidar_attributes(spec: LidarSpec) -> dict[str, float]:
    """One whole, lossless turn each step. CARLA's defaults give half a turn, 10 m of range, and drop 45% of rays."""
    return {
        "channels": spec.channels,
        "range": spec.range,
        "upper_fov": spec.upper_deg,
        "lower_fov": spec.lower_deg,
        "rotation_frequency": 1 / STEP,
        "points_per_second": round(spec.channels * spec.columns / STEP),
        "dropoff_general_rate": 0.0,
        "dropoff_zero_intensity": 0.0,
    }


def radar_attributes(mount: RadarMount) -> dict[str, float]:
    return {
        "horizontal_fov": mount.horizontal_fov_deg,
        "vertical_fov": mount.vertical_fov_deg,
        "range": mount.range,
        "points_per_second": round(mount.rays / STEP),
    }


class Rig:
    def __init__(self, session: Session, car: Any, model: Model, sensors: Sensors, patience: float, seed: int) -> None:
        self._session, self._car, self._model = session, car, model
        self.sensors, self.patience = sensors, patience
        self.picture: Array | None = None
        self.collisions: queue.SimpleQueue[Any] = queue.SimpleQueue()  # sent only on contact, so never waited for
        self._imu = Inbox("IMU")
        self._lidar = Inbox("lidar") if sensors.lidar.enabled and not sensors.gives_scenes else None
        self._radars: list[Inbox] = []

        session.sensor("sensor.other.collision", self._at(0.0, 0.0, 0.0), car, self.collisions.put)
        session.sensor("sensor.other.imu", self._at(0.0, 0.0, 0.0), car, self._imu.put_imu)
        if self._lidar:
            spec = sensors.lidar
            where = self._at(spec.x, spec.y, spec.z)
            session.sensor("sensor.lidar.ray_cast", where, car, self._lidar.put_rows, **lidar_attributes(spec))
        for name, mount in sensors.radar.mounts.items() if sensors.radar.enabled and not sensors.gives_scenes else ():
            self._radars.append(inbox := Inbox(f"{name} radar"))
            where = self._at(mount.x, mount.y, mount.z, math.radians(mount.yaw_deg))
            rays = int(np.random.default_rng([seed, len(self._radars)]).integers(2**31))  # or every run has the same
            session.sensor("sensor.other.radar", where, car, inbox.put_rows, noise_seed=rays, **radar_attributes(mount))
        self.inboxes = [self._imu, *filter(None, [self._lidar]), *self._radars]

    def _at(self, x: float, y: float, z: float, yaw: float = 0.0, pitch_deg: float = 0.0) -> Any:
        return placement(x + self._model.x, y + self._model.y, z, yaw, pitch_deg)

    def add_chase_camera(self) -> None:
        def keep(image: Any) -> None:
            bgra = np.frombuffer(image.raw_data, np.uint8).reshape(image.height, image.width, 4)
            self.picture = bgra[:, :, 2::-1].copy()

        where = self._at(-self._model.length - 3.0, 0.0, self._model.height + 2.0, pitch_deg=-12.0)
        self._session.sensor("sensor.camera.rgb", where, self._car, keep, **CAMERA)

    def accelerometer(self, frame: int) -> tuple[float, float] | None:
        return self._imu.take(frame, self.patience)

    def lidar(self, frame: int, rng: np.random.Generator) -> Array:
        rows = self._lidar.take(frame, self.patience) if self._lidar else None
        if rows is None:
            return np.empty((0, 3), np.float32)
        spec = self.sensors.lidar
        rows = rows[rng.random(len(rows), np.float32) >= spec.dropout]
        away = np.sqrt(np.einsum("ij,ij->i", rows[:, :3], rows[:, :3]))
        error = rng.standard_normal(len(rows), np.float32) * np.float32(spec.range_sigma * self.sensors.noise_scale)
        return lidar_points(rows * (1 + error / np.maximum(away, np.float32(0.1)))[:, None], spec)

    def radar(self, frame: int, rng: np.random.Generator) -> Array:
        parts = [np.empty(0, RADAR)]
        for index, (inbox, mount) in enumerate(zip(self._radars, self.sensors.radar.mounts.values(), strict=False)):
            if (rows := inbox.take(frame, self.patience)) is not None:
                found = radar_detections(rows, index)
                parts.append(found[found["range"] <= mount.range])  # CARLA limits the range along the axis alone
        return _disturbed(np.concatenate(parts), self.sensors.radar, self.sensors.noise_scale, rng)


def _disturbed(found: Array, spec: RadarSpec, noise_scale: float, rng: np.random.Generator) -> Array:
    """CARLA's radar has no noise of its own."""
    found = found[rng.random(len(found)) >= spec.dropout]
    errors = rng.standard_normal((4, len(found))) * noise_scale
    found["range"] += errors[0] * spec.range_sigma
    found["azimuth"] += errors[1] * math.radians(spec.azimuth_sigma_deg)
    found["elevation"] += errors[2] * math.radians(spec.elevation_sigma_deg)
    found["doppler"] += errors[3] * np.where(
        rng.random(len(found)) < spec.wrong_doppler, WILD_DOPPLER, spec.doppler_sigma
    )
    return found
