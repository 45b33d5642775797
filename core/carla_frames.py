"""Between our frame and CARLA's, which is left-handed (y to the right) and counts poses in degrees.

Every sign that differs is changed here and nowhere else. CARLA's objects are read by attribute, so this module does
not import `carla`.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from .messages import RADAR, Array
from .specs import GRAVITY, LidarSpec


def to_carla(x: float, y: float, yaw: float = 0.0) -> tuple[float, float, float]:
    """CARLA's x, y and yaw in degrees. It serves velocities and yaw rates too."""
    return float(x), -float(y), -math.degrees(yaw)


def from_carla(vector: Any, yaw_deg: float = 0.0) -> tuple[float, float, float]:
    """Our x, y and yaw, from a CARLA location and yaw, or a velocity and yaw rate."""
    return vector.x, -vector.y, -math.radians(yaw_deg)


def pose_of(transform: Any) -> tuple[float, float, float]:
    return from_carla(transform.location, transform.rotation.yaw)


def lidar_points(raw: Array, mount: LidarSpec) -> Array:
    """Points in the car's body frame, from rows of x, y, z and intensity."""
    return raw[:, :3] * np.array([1, -1, 1], np.float32) + np.array([mount.x, mount.y, mount.z], np.float32)


def radar_detections(raw: Array, mount: int) -> Array:
    """Detections from rows of velocity, azimuth, altitude and depth. CARLA's velocity is also negative when closing."""
    found = np.empty(len(raw), RADAR)
    found["doppler"], found["azimuth"], found["elevation"], found["range"] = raw.T
    found["azimuth"] *= -1
    found["mount"] = mount
    return found


def acceleration(x: float, y: float, pitch_deg: float = 0.0, roll_deg: float = 0.0) -> tuple[float, float]:
    """Forward and leftward acceleration from an accelerometer, less the gravity that a tilted body picks up."""
    pitch, roll = math.radians(pitch_deg), math.radians(roll_deg)
    return x - GRAVITY * math.sin(pitch), -y - GRAVITY * math.sin(roll) * math.cos(pitch)


def yaw_rate(gyroscope_z: float) -> float:
    """Unlike an actor's angular velocity, the gyroscope is in rad/s."""
    return -gyroscope_z


def compass_yaw(compass: float) -> float:
    """The compass reads radians clockwise from our +y."""
    return math.remainder(math.pi / 2 - compass, math.tau)


class Steering(NamedTuple):
    """How CARLA turns a steering command into wheel angles."""

    lock_deg: float  # of the inner wheel at standstill
    curve: tuple[tuple[float, float], ...]  # km/h, and the share of the lock that remains
    track_to_wheelbase: float

    def command(self, angle: float, speed: float) -> float:
        """CARLA's `steer` for a mean road-wheel angle (rad, positive left) at a speed in m/s."""
        slope = math.tan(abs(angle))
        inner = math.degrees(math.atan2(slope, 1 - 0.5 * self.track_to_wheelbase * slope))
        speeds, shares = zip(*self.curve, strict=True)
        remaining = float(np.interp(3.6 * abs(speed), speeds, shares))
        return -math.copysign(min(inner / (self.lock_deg * remaining), 1.0), angle)

    def angle(self, command: float, speed: float) -> float:
        """The inverse of `command`."""
        speeds, shares = zip(*self.curve, strict=True)
        remaining = float(np.interp(3.6 * abs(speed), speeds, shares))
        slope = math.tan(math.radians(min(abs(command), 1.0) * self.lock_deg * remaining))
        return -math.copysign(math.atan2(slope, 1 + 0.5 * self.track_to_wheelbase * slope), command)
