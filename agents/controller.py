"""One controller for every plan, gentle or at the limit of grip.

The path's accelerations, read a little ahead to make up for the actuators' lag, are the feed-forward. Errors in speed
and position add to them. Both pedals and steering then close the loop on measured acceleration, so the car's response
need not be known well.
"""

import math

import numpy as np

from ..core.geometry import clamp
from ..core.jit import inner
from ..core.messages import Array, Control, Ego, Trajectory, record
from ..core.road import Line, Road, direction_at
from ..core.specs import STEP, Vehicle

PEDAL_PREVIEW, STEER_PREVIEW = 0.05, 0.12  # s
PEDAL_LAG, STEER_LAG = 0.11, 0.16  # s: the response expected of the car; only departures from it are corrected
SPEED_GAIN = 1.5  # 1/s
OFFSET_GAIN, DRIFT_GAIN = 5.0, 4.5  # 1/s², 1/s
PEDAL_LEARNING, STEER_LEARNING = 5.0, 1.5  # 1/s
LATERAL_BOOST = 1.0  # extra demand per unit of lateral acceleration that has yet to build up
YAW_DAMPING = 1.1  # loop gain against yaw beyond what the demand needs; twice this weaves if the steering is late
MAX_LATERAL = 8.5  # m/s²; asking for more only slides the front tyres
LEAST_SPEED = 2.0  # m/s: a slower car is steered as if it went this fast
PEAK_SLIP, SLIP_PREVIEW = 0.06, 0.3  # rad at which a tyre has little more to give; s by which that is foreseen
STABLE_SPEED = 5.0  # m/s below which no car spins
STANDSTILL = 0.15  # m/s
LONGEST_STEP = 0.15  # s that the trims learn from at once; more would make them overshoot

_STATE = record("expected_accel pedal_trim expected_lateral steer_trim", started=np.bool_)


class Controller:
    def __init__(self, vehicle: Vehicle, road: Road) -> None:
        self._vehicle, self._line = vehicle, road.line
        self._state = np.zeros(1, _STATE)
        self._time = -STEP

    def forget(self) -> None:
        """Drop the trims: a car that does not answer its controls teaches nothing."""
        self._state[0] = 0

    def follow(self, path: Trajectory, ego: Ego, time: float) -> Control:
        dt, self._time = min(max(time - self._time, 0.0), LONGEST_STEP), time
        return Control(*_follow(self._state, path, ego, self._vehicle, self._line, float(dt)))


@inner
def _accelerations_at(path: Trajectory, t: float) -> tuple[float, float]:
    i = 0
    while i + 2 < len(path) and path[i + 1].t <= t:
        i += 1
    early, late = path[i], path[min(i + 1, len(path) - 1)]
    share = clamp((t - early.t) / max(late.t - early.t, 1e-6), 0.0, 1.0)
    return early.a_s + share * (late.a_s - early.a_s), early.a_d + share * (late.a_d - early.a_d)


@inner
def _steadiness(ego: Ego, lateral: float, vehicle: Vehicle) -> float:
    """The share of a pedal that the rear tyres can bear. Braking unloads them, and a sliding tail spins the car."""
    speed = max(ego.speed, STABLE_SPEED)
    sideways = ego.vd * math.cos(ego.heading) - ego.vs * math.sin(ego.heading)
    slip = (sideways - vehicle.rear_axle * ego.yaw_rate + SLIP_PREVIEW * (lateral - ego.speed * ego.yaw_rate)) / speed
    return clamp(2.0 - abs(slip) / PEAK_SLIP, 0.0, 1.0)


@inner
def _follow(
    states: Array, path: Trajectory, ego: Ego, vehicle: Vehicle, line: Line, dt: float
) -> tuple[float, float, float]:
    state, now = states[0], path[0]
    curvature = direction_at(line, ego.s + ego.vs * STEER_PREVIEW)[1]
    bend = max(ego.vs, LEAST_SPEED) ** 2 * curvature / max(1.0 - curvature * ego.d, 0.3)
    a_s = _accelerations_at(path, PEDAL_PREVIEW)[0] + SPEED_GAIN * (now.vs - ego.vs)
    a_d = _accelerations_at(path, STEER_PREVIEW)[1] + DRIFT_GAIN * (now.vd - ego.vd) + OFFSET_GAIN * (now.d - ego.d)
    cos, sin = math.cos(ego.heading), math.sin(ego.heading)
    forward = a_s * cos + (a_d + bend) * sin
    # Braking acts along the car, so it takes its share of the sideways speed with it; steering supplies the rest.
    lateral = clamp((a_d + bend) * cos - a_s * sin, -MAX_LATERAL, MAX_LATERAL)
    measured_lateral = (ego.a_d + bend) * cos - ego.a_s * sin
    if not state.started:
        state.started, state.expected_accel, state.expected_lateral = True, ego.accel, measured_lateral

    # Pedals. The trim learns drag, slope and the pedals' true curves; it holds while a pedal is at its stop.
    demand, steady = forward + state.pedal_trim, _steadiness(ego, measured_lateral, vehicle)
    missing = state.expected_accel - ego.accel
    pinned = (demand >= vehicle.max_accel and missing > 0.0) or (demand <= -vehicle.max_brake and missing < 0.0)
    if not pinned and steady == 1.0 and (ego.speed > STANDSTILL or forward > 0.1):
        gear = clamp(ego.speed / 20.0, 0.3, 1.0)  # low gears multiply the pedal's effect
        trim = state.pedal_trim + PEDAL_LEARNING * gear * missing * dt
        state.pedal_trim = clamp(trim, -0.5 * vehicle.max_brake, vehicle.max_brake + vehicle.max_accel)
    reachable = clamp(forward, -vehicle.max_brake, vehicle.max_accel)
    state.expected_accel += (reachable - state.expected_accel) * (1.0 - math.exp(-dt / PEDAL_LAG))
    demand = forward + state.pedal_trim
    demand *= steady
    throttle, brake = clamp(demand / vehicle.max_accel, 0.0, 1.0), clamp(-demand / vehicle.max_brake, 0.0, 1.0)
    if ego.speed <= STANDSTILL and forward <= 0.1:
        throttle, brake, state.pedal_trim, state.expected_accel = 0.0, 0.3, 0.0, 0.0

    # Steering, from the steady-state single-track model.
    speed = max(ego.speed, LEAST_SPEED)
    # At low speed the wheels alone set the path: there is no lag to fight.
    pace = clamp(ego.speed / 15.0 - 0.2, 0.0, 1.0)
    missing = state.expected_lateral - measured_lateral
    if abs(state.expected_lateral) < 0.6 * MAX_LATERAL:
        state.steer_trim = clamp(state.steer_trim + pace * STEER_LEARNING * missing * dt, -1.5, 1.5)
    state.expected_lateral += (lateral - state.expected_lateral) * (1.0 - math.exp(-dt / STEER_LAG))
    boost, unwanted = LATERAL_BOOST * (lateral - state.expected_lateral), speed * ego.yaw_rate - lateral
    demand = lateral + pace * (state.steer_trim + boost - YAW_DAMPING * unwanted)
    angle = math.atan(demand * vehicle.wheelbase / (speed * speed)) + vehicle.understeer * demand
    return throttle, brake, clamp(angle / vehicle.max_steer, -1.0, 1.0)
