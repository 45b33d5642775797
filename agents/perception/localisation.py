"""An extended Kalman filter on Lambert's odometry model (Eq. 1, 4, 5), which also learns tyre scale and gyro bias."""

import math
import operator
from typing import NamedTuple

import numpy as np

from ...core.geometry import wrap
from ...core.jit import inner, kernel
from ...core.messages import Array, Ego, Fix, Mission, Odometry, record
from ...core.road import direction_at, road_motion, to_road
from ...core.specs import STEP, Vehicle
from .kalman import correct, propagate

X, Y, YAW, SCALE, BIAS = range(5)  # the pose is the middle of the rear axle, which rolls without slipping sideways
SLIP_SIGMA = 0.008  # m/s of unmodelled sideways speed on a straight
SLIP_ERROR = 0.25  # share of the modelled slip that is added to it in a bend
SLIP_MEMORY = 0.3  # s
RESTING = 0.01  # m/s
FASTEST, FASTEST_SPIN, HARDEST = 250.0, 4.0, 15.0  # m/s, rad/s and m/s² that no car reaches on its tyres

_MOTION = record("speed sideways yaw_rate accel_x accel_y unrest s", started=np.bool_)


class Shift(NamedTuple):
    """How a fix moved the estimate: a turn about (x, y), then a step. What is known relative to the car moves too."""

    x: float
    y: float
    dx: float
    dy: float
    turn: float


def is_possible(odometry: Odometry, dt: float) -> bool:
    """Whether a car can move so in `dt` seconds."""
    return all(map(operator.lt, map(abs, odometry), _limits(dt)))


def _limits(dt: float) -> tuple[float, float, float, float]:
    return FASTEST * max(dt, STEP), FASTEST_SPIN * max(dt, STEP), HARDEST, HARDEST


class Localiser:
    def __init__(self, mission: Mission) -> None:
        odometry, self._fix = mission.sensors.odometry, mission.sensors.fix
        self._road, self._vehicle = mission.road, mission.vehicle
        self._noise = (float(odometry.speed_sigma), math.radians(odometry.gyro_sigma_deg))
        self._state = np.array([0.0, 0.0, 0.0, 1.0, 0.0])
        self._cov = np.diag([0.0, 0.0, 0.0, odometry.scale_sigma**2, math.radians(odometry.gyro_bias_sigma_deg) ** 2])
        self._motion = np.zeros(1, _MOTION)
        self._started, self._ego = False, Ego(*[0.0] * len(Ego._fields))
        self._time, self._interval, self._readings = 0.0, STEP, 0

    def update(self, time: float, odometry: Odometry, fix: Fix | None) -> tuple[Ego, Array, Shift | None]:
        """The car's state, the covariance of its (s, d, heading), and what a fix changed."""
        reading, dt = self._over_interval(time, odometry)
        if dt > 0.0:
            _predict(self._state, self._cov, self._motion, self._vehicle, self._noise, reading, dt)
        shift = None
        if not self._started:
            self._start(fix)
        elif fix is not None and math.isfinite(fix.x + fix.y):
            variance = self._fix.sigma**2 + 1e-6
            shift = _apply_fix(self._state, self._cov, self._vehicle.rear_axle, float(fix.x), float(fix.y), variance)
        self._ego, cov = _estimate(self._state, self._cov, self._motion, self._vehicle.rear_axle, self._road.line)
        return self._ego, cov, shift

    def _over_interval(self, time: float, odometry: Odometry) -> tuple[Odometry, float]:
        """The motion since the last observation, and the seconds that it took.

        After a skipped tick the reading may cover the last tick alone, and a reading may be impossible. The speed
        before tells which, and then fills the gap.
        """
        dt, self._time = time - self._time if self._started else STEP, time
        reading, speed, yaw_rate = Odometry._make(map(float, odometry)), self._ego.speed, self._ego.yaw_rate
        self._readings += 1
        if dt <= 0.0:
            return reading, 0.0
        if not is_possible(reading, dt):
            steady = speed * dt, yaw_rate * dt, 0.0, speed * yaw_rate
            return Odometry(*np.where(np.abs(reading) < _limits(dt), reading, steady).tolist()), dt
        scale = dt / self._interval
        if (
            self._readings > 2
            and scale > 1.5
            and abs(reading.distance * scale - speed * dt) < abs(reading.distance - speed * dt)
        ):
            return reading._replace(distance=reading.distance * scale, turn=reading.turn * scale), dt
        self._interval = dt
        return reading, dt

    def _start(self, fix: Fix | None) -> None:
        if fix is None or not math.isfinite(fix.yaw):
            raise ValueError("an episode's first observation needs a fix with a yaw")
        arm = self._vehicle.rear_axle
        self._state[:3] = fix.x - arm * math.cos(fix.yaw), fix.y - arm * math.sin(fix.yaw), fix.yaw
        lever = np.array([arm * math.sin(fix.yaw), -arm * math.cos(fix.yaw), 1.0])
        self._cov[:3, :3] = np.outer(lever, lever) * math.radians(self._fix.heading_sigma_deg) ** 2
        self._cov[[X, Y], [X, Y]] += self._fix.sigma**2
        self._motion["s"] = self._road.locate(fix.x, fix.y, fix.yaw)[0]
        self._started = True


@kernel
def _predict(
    state: Array,
    cov: Array,
    motions: Array,
    vehicle: Vehicle,
    noise: tuple[float, float],
    odometry: Odometry,
    dt: float,
) -> None:
    motion, (rolled, turned, accel_x, accel_y) = motions[0], odometry
    started, motion.started = motion.started, True
    distance, turn = rolled * state[SCALE], turned - state[BIAS] * dt
    # At rest the gyro reads only its own errors, which would turn the whole map during a long wait.
    turning = abs(distance) > RESTING * dt or turn**2 > 16.0 * (cov[BIAS, BIAS] + noise[1] ** 2) * dt**2
    turn *= turning
    speed, yaw_rate = distance / dt, turn / dt
    # Tyres slip in proportion to gentle cornering; near their limit only the accelerometer knows by how much.
    modelled = vehicle.rear_axle * yaw_rate - vehicle.rear_slip * accel_y * speed
    # Slip outlasts its cause.
    motion.unrest = max(accel_y**2 + (speed * yaw_rate) ** 2, math.exp(-dt / SLIP_MEMORY) * motion.unrest)
    trust = 1.0 / (1.0 + motion.unrest) if started and speed > 3.0 else 1.0
    integrated = motion.sideways + (accel_y - speed * yaw_rate) * dt
    sideways = integrated + trust * (modelled - integrated)
    slip = (0.5 * (motion.sideways + sideways) - vehicle.rear_axle * yaw_rate) * dt
    motion.speed, motion.sideways, motion.yaw_rate = max(speed + 0.5 * accel_x * dt, 0.0), sideways, yaw_rate
    motion.accel_x, motion.accel_y = accel_x, accel_y
    if not started:
        return

    cos, sin = math.cos(state[YAW] + turn / 2), math.sin(state[YAW] + turn / 2)
    state[X] += distance * cos - slip * sin
    state[Y] += distance * sin + slip * cos
    state[YAW] += turn
    jacobian = np.zeros((5, 5))
    for i in range(5):
        jacobian[i, i] = 1.0
    jacobian[X, YAW], jacobian[Y, YAW] = -distance * sin, distance * cos
    jacobian[X, SCALE], jacobian[Y, SCALE], jacobian[YAW, BIAS] = rolled * cos, rolled * sin, -dt * turning
    propagate(cov, jacobian)
    along = min(noise[0] * dt, abs(distance) / 4) ** 2
    across = (min(SLIP_SIGMA * dt, abs(distance)) + SLIP_ERROR * abs(slip)) ** 2
    cov[X, X] += along * cos * cos + across * sin * sin
    cov[Y, Y] += along * sin * sin + across * cos * cos
    cov[X, Y] += (along - across) * cos * sin
    cov[Y, X] = cov[X, Y]
    cov[YAW, YAW] += (noise[1] * dt) ** 2 * turning


@inner
def _apply_fix(state: Array, cov: Array, rear_axle: float, x: float, y: float, variance: float) -> Shift:
    old_x, old_y, old_yaw = state[X], state[Y], state[YAW]
    correct(state, cov, 0, 1.0, 0.0, x - rear_axle * math.cos(state[YAW]) - state[X], variance)
    correct(state, cov, 0, 0.0, 1.0, y - rear_axle * math.sin(state[YAW]) - state[Y], variance)
    return Shift(old_x, old_y, state[X] - old_x, state[Y] - old_y, state[YAW] - old_yaw)


@kernel
def _estimate(state: Array, cov: Array, motions: Array, rear_axle: float, line: Array) -> tuple[Ego, Array]:
    motion, yaw = motions[0], state[YAW]
    cos, sin = math.cos(yaw), math.sin(yaw)
    x, y = state[X] + rear_axle * cos, state[Y] + rear_axle * sin
    s, d = to_road(line, x, y, motion.s)
    motion.s = s
    road_yaw = direction_at(line, s)[0]
    vx, vy = motion.speed * cos - motion.sideways * sin, motion.speed * sin + motion.sideways * cos
    ax, ay = motion.accel_x * cos - motion.accel_y * sin, motion.accel_x * sin + motion.accel_y * cos
    vs, vd, a_s, a_d = road_motion(line, s, d, vx, vy, ax, ay)
    heading = wrap(yaw - road_yaw)

    pose_cov, jacobian = np.empty((3, 3)), np.zeros((3, 3))
    for i in range(3):
        for j in range(3):
            pose_cov[i, j] = cov[i, j]
    jacobian[0, X] = jacobian[1, Y] = math.cos(road_yaw)
    jacobian[0, Y], jacobian[1, X] = math.sin(road_yaw), -math.sin(road_yaw)
    jacobian[0, YAW], jacobian[1, YAW] = -rear_axle * math.sin(heading), rear_axle * math.cos(heading)
    jacobian[2, YAW] = 1.0
    propagate(pose_cov, jacobian)
    return Ego(x, y, yaw, motion.speed, motion.accel_x, motion.yaw_rate, s, d, heading, vs, vd, a_s, a_d), pose_cov


@kernel
def shifted(shift: Shift, x: float, y: float) -> tuple[float, float]:
    """Where a map position goes; the turn is a small angle."""
    return x + shift.dx - shift.turn * (y - shift.y), y + shift.dy + shift.turn * (x - shift.x)
