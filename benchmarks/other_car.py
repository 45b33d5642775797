"""The guardian in a car that it was not built for: the van of CommonRoad's single-track drift model."""

import argparse
import math
import multiprocessing
from functools import partial

import pandas as pd
from pages import SEED, publish, table
from runs import PAGE, suite_settings
from vehiclemodels.parameters_vehicle3 import parameters_vehicle3
from vehiclemodels.vehicle_dynamics_std import vehicle_dynamics_std

from closecall.agents.guardian import Guardian
from closecall.core.specs import GRAVITY, STEP, Sensors
from closecall.experiment.episode import run_episode
from closecall.scenarios.suites import build_suite
from closecall.sim.embedded import EmbeddedSimulator
from closecall.sim.embedded.dynamics import PITCH_GAIN, ROLL_GAIN, SUSPENSION_LAG, resistance
from closecall.sim.embedded.simulator import place
from closecall.sim.world.terrain import footing

SLOWEST = 3.0  # m/s below which the wheels' equations are too stiff, and our own car takes over
WHEEL_TIME = 1e-4  # s for each m/s: a step in which those equations are stable
MOST_SLIP = 0.1  # that anti-lock and traction control allow; the model has neither
STEER, SPEED, YAW, YAW_RATE, SLIP, WHEELS = 2, 3, 4, 5, 6, (7, 8)


class Van(EmbeddedSimulator):
    """Pacejka tyres with combined slip, load transfer, a fixed brake balance, and steering at 0.4 rad/s."""

    def reset(self, scenario, sensors, seed):
        self._van, self._wheels = parameters_vehicle3(), None
        tyre, share = self._van.tire, scenario.road.friction / self._van.tire.p_dy1
        tyre.p_dx1, tyre.p_dy1 = share * tyre.p_dx1, share * tyre.p_dy1
        return super().reset(scenario, sensors, seed)

    def _drive(self, before, after, control):
        car, van, plant = self._car[0], self._van, self._plant
        if car["forward"] < SLOWEST:
            self._wheels = None
            return super()._drive(before, after, control)
        forward, sideways, yaw = car["forward"], car["sideways"], car["yaw"]
        state = [car["x"], car["y"], car["steer"], math.hypot(forward, sideways), yaw, car["yaw_rate"]]
        state = [*map(float, state), math.atan2(sideways, forward), *(self._wheels or [forward / van.R_w] * 2)]
        climb, lift = (-GRAVITY * slope for slope in footing(self._world.terrain, before[0])[1:])
        asked = control.throttle * plant.vehicle.max_accel - control.brake * plant.vehicle.max_brake
        steps, drive = math.ceil(STEP / (WHEEL_TIME * max(forward - 1.0, 2.0))), float(car["drive"])
        dt, goal = STEP / steps, min(max(control.steer, -1.0), 1.0) * plant.vehicle.max_steer
        for _ in range(steps):
            drive += (asked - drive) * dt / plant.pedal_lag
            rates = vehicle_dynamics_std(list(state), [(goal - state[STEER]) / plant.steer_lag, drive], van)
            rates[SPEED] += climb - resistance(state[SPEED])
            rates[SLIP] += lift / state[SPEED]
            state = [value + rate * dt for value, rate in zip(state, rates, strict=True)]
            rolling = abs(state[SPEED] * math.cos(state[SLIP])) / van.R_w
            for wheel in WHEELS:
                state[wheel] = min(max(state[wheel], (1 - MOST_SLIP) * rolling), (1 + MOST_SLIP) * rolling)
        self._wheels, car["drive"] = state[WHEELS[0] :], drive
        car["x"], car["y"], car["steer"], speed, car["yaw"], car["yaw_rate"], slip = state[: SLIP + 1]
        car["forward"], car["sideways"] = max(speed * math.cos(slip), 0.0), speed * math.sin(slip)
        car["rolled"], car["turned"] = (forward + car["forward"]) / 2 * STEP, car["yaw"] - yaw
        car["accel_x"] = (car["forward"] - forward - car["sideways"] * car["turned"]) / STEP
        car["accel_y"] = (car["sideways"] - sideways + car["forward"] * car["turned"]) / STEP
        settled = -math.expm1(-STEP / SUSPENSION_LAG)
        car["pitch"] += settled * (-PITCH_GAIN * car["accel_x"] - car["pitch"])
        car["roll"] += settled * (ROLL_GAIN * car["accel_y"] - car["roll"])
        return place(self._car, before, after, self._world.terrain)


def in_both(sensors: Sensors, case) -> list[dict]:
    cars = {"Our own car": EmbeddedSimulator, "The van": Van}
    return [
        run_episode(car(), case.scenario, Guardian(), sensors, case.seed) | {"car": name, "case": case.key}
        for name, car in cars.items()
    ]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--cases", type=int, default=200)
    parser.add_argument("--seed", type=int, default=SEED, help="any other is only printed")
    parser.add_argument("--ideal", action="store_true", help="perfect sight; only printed")
    options = parser.parse_args()
    cases = list(build_suite(suite_settings("threats") | {"seed": options.seed, "sample": options.cases}))
    one = partial(in_both, Sensors(ideal=options.ideal))
    first = one(cases[0])  # loads the kernels before the workers fork
    with multiprocessing.Pool() as pool:
        rows = pd.DataFrame([row for pair in (first, *pool.map(one, cases[1:], 2)) for row in pair])
    rows["lost"] = rows["collided"] | rows["off_road"]
    titles = {"lost": f"Lost, of {len(cases)}", "collided": "Collisions", "off_road": "Off the road"}
    text = table(rows.groupby("car")[list(titles)].sum().astype(str).rename(columns=titles).to_dict("index"))
    if options.seed == SEED and not options.ideal:
        publish(PAGE, "other car", text)
    else:
        print(text, rows[rows["lost"]].groupby("car")["case"].agg(" ".join).to_string(), sep="\n")


if __name__ == "__main__":
    main()
