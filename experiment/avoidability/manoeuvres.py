"""Tries manoeuvres on the embedded car against traffic whose future is known."""

import math
from typing import NamedTuple

import numpy as np

from ...core.contact import body_box, over_kerb, touch_share
from ...core.geometry import axis_gaps, clamp, wrap
from ...core.jit import inner, kernel
from ...core.messages import Array, Bodies, BodyRow, Control
from ...core.road import Line, direction_at, road_motion
from ...core.specs import GRAVITY, STEP
from ...sim.embedded.dynamics import CAR, CarState, Plant, engine_accel, resistance
from ...sim.embedded.simulator import carry, drive
from ...sim.traffic.opening import Rehearsal
from ...sim.world.terrain import Terrain, footing

PHASES = 3
LASTS, PEDAL, TARGET, VIGOUR = range(4)
"""A manoeuvre is PHASES rows of: how long the phase lasts (s; the last runs to the end); the pedal, from -1 (full
brake) through 0 (hold the speed) to 1; the d to steer for (m); and the share of the grip to steer with."""

FOLLOW_THROUGH = 12  # steps driven on after a first touch, to learn how bad it is
LATENESS = 0.5  # m of penetration that failing at the start, and not at the end, counts as


class _Setting(NamedTuple):
    """What all trials of one case share, from the step at which the car takes over."""

    car: CarState
    ego: Bodies  # one row
    moving: Bodies  # by step
    fixed: Bodies
    terrain: Terrain
    plant: Plant


class Trials:
    """The car at the step where it takes over, ready to be driven from there again and again."""

    def __init__(self, rehearsal: Rehearsal, start: int, plant: Plant, terrain: Terrain, posed: bool) -> None:
        car, bodies = np.zeros(1, CAR), rehearsal.bodies(start)
        carry(car, rehearsal.bodies(max(start - 1, 0)), bodies, plant, posed)
        self._setting = _Setting(car, bodies[:1], rehearsal.moving[start:], rehearsal.fixed, terrain, plant)
        self.controls = np.zeros((len(rehearsal.moving) - start, 3))  # throttle, brake and steer of the latest trial

    def cost(self, manoeuvre: Array) -> float:
        """0 if the car touches nothing and stays between the kerbs; else more, the worse and earlier it fails."""
        return _drive(manoeuvre, self.controls, self._setting)


@kernel
def _drive(manoeuvre: Array, controls: Array, setting: _Setting) -> float:
    start_car, start_ego, moving, fixed, terrain, plant = setting
    car, before, after = start_car.copy(), start_ego.copy(), start_ego.copy()
    phase, phase_ends = 0, manoeuvre[0, LASTS]
    failed, worst = 0, 0.0
    for step in range(1, len(moving)):
        while phase + 1 < PHASES and (step - 0.5) * STEP > phase_ends:
            phase += 1
            phase_ends += manoeuvre[phase, LASTS]
        throttle, brake = _pedals(manoeuvre[phase, PEDAL], car[0].forward, footing(terrain, after[0])[1], plant)
        grip = manoeuvre[phase, VIGOUR] * plant.friction * GRAVITY
        steer = _steering(after[0], car[0].forward, manoeuvre[phase, TARGET], grip, terrain.line, plant)
        controls[step - 1, 0], controls[step - 1, 1], controls[step - 1, 2] = throttle, brake, steer
        before[0] = after[0]
        drive(car, before, after, plant, Control(throttle, brake, steer), terrain)

        ego = after[0]
        depth = over_kerb(ego, terrain.line, terrain.sections)
        for i in range(1, moving.shape[1]):
            depth = max(depth, _intrusion(before[0], ego, moving[step - 1, i], moving[step, i]))
        for i in range(len(fixed)):
            depth = max(depth, _intrusion(before[0], ego, fixed[i], fixed[i]))
        worst = max(worst, depth)
        if worst > 0.0 and not failed:
            failed = step
        if (failed and step >= failed + FOLLOW_THROUGH) or ego.s >= len(terrain.line) - 1:
            break
    return worst + LATENESS * (1.0 - failed / len(moving)) if failed else 0.0


@kernel
def _pedals(pedal: float, speed: float, grade: float, plant: Plant) -> tuple[float, float]:
    if pedal < 0.0:
        return 0.0, -pedal
    holding = resistance(speed) + GRAVITY * grade if speed > 0.0 else 0.0
    throttle = holding / engine_accel(plant, speed) + pedal
    return clamp(throttle, 0.0, 1.0), max(-throttle, 0.0) * engine_accel(plant, speed) / plant.vehicle.max_brake


@inner
def _steering(ego: BodyRow, speed: float, target: float, grip: float, line: Line, plant: Plant) -> float:
    """Heads for d = `target` as fast as still leaves room to straighten up, with at most `grip` (m/s²) sideways."""
    vs, vd, _, _ = road_motion(line, ego.s, ego.d, ego.vx, ego.vy, 0.0, 0.0)
    yaw, curvature = direction_at(line, ego.s + 0.15 * vs)
    speed = max(speed, 1.0)
    # The path lags behind the nose, so the way that the car points tells where its sideways speed is going.
    drift = 0.5 * (vd + speed * math.sin(wrap(ego.yaw - yaw) + 0.15 * vs * curvature))
    error = target - ego.d - 0.15 * vd
    wanted = math.copysign(min(math.sqrt(1.2 * grip * abs(error)), 3.0 * abs(error), 0.7 * speed), error)
    lateral = clamp(6.0 * (wanted - drift), -grip, grip) + vs * vs * curvature / (1.0 - curvature * ego.d)
    vehicle = plant.vehicle
    angle = math.atan(lateral * vehicle.wheelbase / (speed * speed)) + plant.understeer * vehicle.understeer * lateral
    angle += min(0.01 * speed, 0.2) * (lateral / speed - ego.yaw_rate)
    return clamp(angle / vehicle.max_steer, -1.0, 1.0)


@kernel
def _intrusion(ego_before: BodyRow, ego: BodyRow, other_before: BodyRow, other: BodyRow) -> float:
    """How deep (m) the ego is in another body; above 0 if they touch at any time during the step."""
    if abs(other.x - ego.x) + abs(other.y - ego.y) > 15.0 + ego.length + other.length:
        return 0.0
    if touch_share(ego_before, ego, other_before, other) > 1.0:
        return 0.0
    return max(-max(axis_gaps(body_box(ego), body_box(other))), 1e-3)
