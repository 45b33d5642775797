"""Sensors, after CARLA's own: the ray patterns, drop-off, start-up spikes and column order of its source."""

import cmath
import math
import struct

import msgpack
import numpy as np

from closecall.core.jit import kernel
from closecall.core.messages import BODY
from closecall.core.specs import GRAVITY, STEP

from .actors import Actor, from_wire, wire_vector
from .rays import crossing, strike, targets_in_range

SILENT_FRAMES = 2  # that a new sensor misses
ON_ANOTHER_LEVEL = 5.0  # m


@kernel
def _cast(bodies, x, y, z, yaw, reach, azimuths, slopes):
    """Ground distance and body row (0 for the road) of each ray's hit. Azimuths are anticlockwise; a column of `slopes`
    belongs to each."""
    targets = targets_in_range(bodies, x, y, yaw, reach)
    distance, rows = np.empty(slopes.shape), np.zeros(slopes.shape, np.int64)
    for column in range(len(azimuths)):
        cos, sin = math.cos(azimuths[column]), math.sin(azimuths[column])
        for ray in range(len(slopes)):
            distance[ray, column] = -z / slopes[ray, column] if slopes[ray, column] < 0.0 else math.inf
        for target in targets:
            enter, leave = crossing(target, cos, sin)
            if enter <= leave:
                for ray in range(len(slopes)):
                    away = strike(enter, leave, target.height, z, -1.0 / slopes[ray, column])
                    if away < distance[ray, column]:
                        distance[ray, column], rows[ray, column] = away, target.row
    return distance, rows


class Sensor(Actor):
    def __init__(self, number, description, transform, parent):
        super().__init__(number, description, transform, parent)
        self.mount = from_wire(transform[0]), transform[0][2], self.yaw
        self.age, self.rng = 0, np.random.default_rng(0)
        self.follow()
        self.trail = [0j, self.position]  # where it was, two frames and one frame ago

    def follow(self):
        if car := self.parent:
            arm, height, turn = self.mount
            self.position, self.z, self.yaw = car.position + arm * car.facing, car.z + height, car.yaw + turn
            tilt = complex(car.nose_up, car.right_down) * cmath.exp(-1j * turn)
            self.nose_up, self.right_down = tilt.real, tilt.imag

    def number(self, key):
        return float(self.attributes[key])

    def read(self, world):
        """This frame's payloads."""
        self.age += 1
        payload = self.measure(world)
        self.trail = [self.trail[1], self.position]
        lost = self.age <= SILENT_FRAMES or self.age in world.tricks.lose.get(self.kind, ())
        return [] if lost or self.kind in world.tricks.mute else [payload]

    def trace(self, world, rightwards, elevations, reach):
        """Slant distances of rays, given in the sensor's own frame, and the velocities of what they hit."""
        level = self.parent.floor if self.parent else world.ground(self)
        hidden = world.tricks.invisible.get(self.kind, ())
        rows = [self.row()]  # the casting skips the first
        for body in world.solids():
            if body.kind in hidden or abs(body.floor - self.z) > ON_ANOTHER_LEVEL:
                continue
            if body is self.parent:  # a low body under a short cabin
                x, y, *rest, length, width, height, _, _, _ = body.row()
                rows += [body.row(top=0.6 * height), (x, y, *rest, 0.4 * length, 0.7 * width, height, 0, 0, body.id)]
            else:
                rows.append(body.row(top=None if self.parent else body.floor + body.size[2] - level))
        bodies = np.array(rows, BODY)
        tilt = math.radians(self.nose_up) * np.cos(rightwards) - math.radians(self.right_down) * np.sin(rightwards)
        slopes = np.tan(elevations) + tilt
        place = self.position.real, self.position.imag, self.z - level, self.yaw
        distance, hit = _cast(bodies, *place, reach, -rightwards, slopes)
        return distance / np.cos(elevations), bodies["vx"][hit] + 1j * bodies["vy"][hit]


class Lidar(Sensor):
    type_id, turned = 11, 0.0

    def measure(self, world):
        channels, reach = int(self.number("channels")), self.number("range")
        columns = round(self.number("points_per_second") * STEP / channels)
        sweep = self.number("rotation_frequency") * math.tau * STEP
        rightwards = (self.turned + sweep * np.arange(columns) / columns) % math.tau - math.pi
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
        (depth,), (velocity,) = self.trace(world, azimuth, altitude[None], float(longest.max()))
        own = (self.position - self.trail[1]) / STEP  # so a teleport makes a spike
        receding = ((velocity - own) / self.facing * np.exp(1j * azimuth)).real * np.cos(altitude)
        return np.column_stack([receding, azimuth, altitude, depth])[depth <= longest].astype("<f4").tobytes()


class Imu(Sensor):
    type_id = 5

    def __init__(self, *arguments):
        super().__init__(*arguments)
        self.trail = [0j, 0j]  # a history that starts at the world's origin makes the first readings huge

    def read(self, world):
        self.age = max(self.age, SILENT_FRAMES)  # its spikes are delivered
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
