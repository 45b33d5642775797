"""Sensors, after CARLA's own: the ray patterns, drop-off, start-up spikes and column order of its source."""

import cmath
import math
import struct

import msgpack
import numpy as np

from closecall.core.specs import GRAVITY, STEP
from closecall.sim.world.raycast import DEPTH_DRAWS, Fan, Pose, cast

from .actors import Actor, from_wire, wire_vector

_DEPTHS = np.random.default_rng(0).standard_exponential(DEPTH_DRAWS + 10_000, np.float32)


class Sensor(Actor):
    def __init__(self, number, description, transform, parent):
        super().__init__(number, description, transform, parent)
        self.mount = from_wire(transform[0]), transform[0][2], self.yaw
        self.age, self.rng = 0, np.random.default_rng(int(self.attributes.get("noise_seed", 0)))
        self.follow()
        self.trail = [0j, self.position]  # where it was, two frames and one frame ago

    def follow(self):
        if car := self.parent:
            arm, height, turn = self.mount
            x, y, z = np.array([arm.real, arm.imag, height]) @ car.axes
            self.position, self.z, self.yaw = car.position + complex(x, y), car.z + z, car.yaw + turn
            tilt = complex(car.nose_up, car.right_down) * cmath.exp(-1j * turn)
            self.nose_up, self.right_down = tilt.real, tilt.imag

    def number(self, key):
        return float(self.attributes[key])

    def read(self, world):
        """This frame's payloads."""
        self.age += 1
        payload = self.measure(world)
        self.trail = [self.trail[1], self.position]
        lost = self.age <= world.tricks.silent_frames or self.age in world.tricks.lose.get(self.kind, ())
        return [] if lost or self.kind in world.tricks.mute else [payload]

    def trace(self, world, rightwards, elevations, reach):
        """Slant distances of rays, given in the sensor's own frame, and the velocities of what they hit."""
        order, (forward, left, up) = np.argsort(-rightwards), self.axes
        start, angles = rightwards[order[0]], rightwards[order[0]] - rightwards[order]  # the caster turns to the left
        forward, left = (
            forward * math.cos(start) - left * math.sin(start),
            left * math.cos(start) + forward * math.sin(start),
        )
        origin = self.position.real, self.position.imag, self.z - world.landscape.floor
        pose = Pose(*(tuple(map(float, vector)) for vector in (origin, forward, left, up)))
        tilts = np.broadcast_to(elevations, (len(elevations), len(order)))[:, order]
        cos, sin, slopes = (
            np.ascontiguousarray(a, np.float32) for a in (np.cos(angles), np.sin(angles), np.tan(tilts))
        )
        fan = Fan(angles / math.tau, cos, sin, slopes, np.sin(tilts.min(1)), np.sin(tilts.max(1)), reach, _DEPTHS)
        view = world.view(self, reach)
        distance, hit = np.empty(slopes.shape, np.float32), np.empty(slopes.shape, np.int32)
        cast(view, pose, fan, int(self.rng.integers(DEPTH_DRAWS)), distance, hit)
        velocities, back = np.append(view.moving["vx"] + 1j * view.moving["vy"], 0j), np.argsort(order)
        return distance[:, back] / np.cos(elevations), velocities[hit[:, back]]


class Lidar(Sensor):
    type_id, turned = 11, 0.0

    def measure(self, world):
        channels, reach = int(self.number("channels")), self.number("range")
        columns = round(self.number("points_per_second") * STEP / channels)
        sweep = self.number("rotation_frequency") * math.tau * STEP
        rightwards = self.turned + sweep * np.arange(columns) / columns - math.pi
        self.turned = (self.turned + sweep) % math.tau
        up = np.radians(np.linspace(self.number("upper_fov"), self.number("lower_fov"), channels))[:, None]
        away, _ = self.trace(world, rightwards, up, reach)
        away = away.astype(np.float32)
        intensity = np.exp(np.float32(-self.number("atmosphere_attenuation_rate")) * away)
        kept = away <= reach
        if (lost := self.number("dropoff_general_rate")) + (faint := self.number("dropoff_zero_intensity")):
            weakness = np.maximum(1 - intensity / self.number("dropoff_intensity_limit"), 0)
            kept &= self.rng.random(away.shape, np.float32) < (1 - lost) * (1 - faint * weakness)
        channel, column = np.nonzero(kept)
        points = np.empty((len(channel), 4), np.float32)
        flat = away[kept] * np.cos(up)[channel, 0]
        points[:, 0], points[:, 1] = flat * np.cos(rightwards)[column], flat * np.sin(rightwards)[column]
        points[:, 2], points[:, 3] = away[kept] * np.sin(up)[channel, 0], intensity[kept]
        return struct.pack("<fI", self.turned, channels) + kept.sum(1).astype("<u4").tobytes() + points.tobytes()


class Radar(Sensor):
    type_id = 9

    def measure(self, world):
        """Rays fill an elliptical cone, thickest in the middle, and end on a plane `range` ahead."""
        count = int(self.number("points_per_second") * STEP + 1e-6)
        spot = self.rng.random(count) * np.exp(1j * math.tau * self.rng.random(count))
        right = spot.real * math.tan(math.radians(self.number("horizontal_fov") / 2))
        up = spot.imag * math.tan(math.radians(self.number("vertical_fov") / 2))
        azimuth, altitude = np.arctan(right), np.arctan(up / np.hypot(1, right))
        longest = self.number("range") * np.sqrt(1 + right**2 + up**2)
        (depth,), (velocity,) = self.trace(world, azimuth, altitude[None], float(math.ceil(longest.max() / 50) * 50))
        own = (self.position - self.trail[1]) / STEP  # so a teleport makes a spike
        receding = ((velocity - own) / self.facing * np.exp(1j * azimuth)).real * np.cos(altitude)
        return np.column_stack([receding, azimuth, altitude, depth])[depth <= longest].astype("<f4").tobytes()


class Imu(Sensor):
    type_id = 5

    def __init__(self, *arguments):
        super().__init__(*arguments)
        self.trail = [0j, 0j]  # a history that starts at the world's origin makes the first readings huge

    def read(self, world):
        self.age = max(self.age, world.tricks.silent_frames)  # its spikes are delivered
        return super().read(world)

    def measure(self, _):
        felt = (self.position - 2 * self.trail[1] + self.trail[0]) / STEP**2 / self.facing
        felt += GRAVITY * complex(math.sin(math.radians(self.nose_up)), math.sin(math.radians(self.right_down)))
        spin = -self.parent.yaw_rate
        vectors = [
            [
                value + self.rng.normal(0.0, self.number(f"noise_{part}_stddev_{axis}"))
                for axis, value in zip("xyz", vector, strict=True)
            ]
            for part, vector in (("accel", wire_vector(felt, GRAVITY)), ("gyro", (0.0, 0.0, spin)))
        ]
        return msgpack.packb([*vectors, cmath.phase(1j / self.facing) % math.tau])


class Gnss(Sensor):
    type_id = 4

    def measure(self, world):
        where = world.geolocate(self)
        noise = [self.rng.normal(0.0, self.number(f"noise_{axis}_stddev")) for axis in ("lat", "lon")]
        return msgpack.packb([where.latitude + noise[0], where.longitude + noise[1], where.altitude])


class Camera(Sensor):
    type_id = 13

    def measure(self, _):
        """All orange, in CARLA's order of blue, green, red and alpha."""
        width, height = int(self.number("image_size_x")), int(self.number("image_size_y"))
        return struct.pack("<IIf", width, height, self.number("fov")) + bytes([0, 128, 255, 255]) * (width * height)


class CollisionSensor(Sensor):
    type_id = 0

    def read(self, world):
        self.age += 1
        hits = [(other, wire_vector(push)) for car, other, push in world.impacts if car is self.parent]
        if self.age in world.tricks.scrape:
            hits.append((world.scenery, [0.0, 0.0, 900.0]))
        if self.age in world.tricks.graze:
            hits.append((world.scenery, [0.0, 900.0, 0.0]))
        return [msgpack.packb([world.describe(self.parent), world.describe(other), push]) for other, push in hits]


SENSORS = {
    "sensor.lidar.ray_cast": Lidar,
    "sensor.other.radar": Radar,
    "sensor.other.imu": Imu,
    "sensor.other.gnss": Gnss,
    "sensor.other.collision": CollisionSensor,
    "sensor.camera.rgb": Camera,
}
