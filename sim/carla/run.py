"""One episode in a CARLA world: the run-up, the steps, and what the agent and the scoring get from each."""

import math
import time
from collections import deque
from typing import Any

import numpy as np

from ...core.carla_frames import acceleration
from ...core.contact import ego_contact
from ...core.errors import SimulatorError
from ...core.messages import Array, Contact, Control, Observation, Truth
from ...core.specs import STEP, Sensors
from ..delay import DelayLine
from ..light_sensor import LightSensor
from ..objects import scene_sensor
from ..odometry import Odometer
from ..traffic.setting import Moves, Setting, Traffic, step_count
from .actors import Actors
from .car import Car
from .lights import ServerLights
from .rig import Rig, warm_up
from .session import Session

SCENERY = "scenery"  # the name of whatever the ego hits that is not in the scenario
RUN_UP = 8.0  # s at most
STEADY, SAGGING = 0.1, 1.0  # m/s²: below the first the run-up ends; above the second it has failed
SKIN, FURTHEST = 0.15, 150.0  # m round a body's box, and from the ego, within which returns are counted
LAST_EVENTS = 0.1  # s of wall time that the last step's collision events get to arrive


class Run:
    def __init__(
        self, session: Session, setting: Setting, traffic: Traffic, actors: Actors, car: Car, rig: Rig, seed: int
    ) -> None:
        self._session, self.traffic, self._actors, self._car, self.rig = session, traffic, actors, car, rig
        scenario, self._moves = setting.scenario, Moves(traffic.first)
        self._last_step, self._scenery_id = step_count(scenario.duration), len(scenario.body_names)
        sensors: Sensors = rig.sensors
        odometry_rng, self._lidar_rng, self._radar_rng = np.random.default_rng(seed).spawn(3)
        self._odometer = Odometer(sensors, scenario.road.no_fix, odometry_rng)
        self._delay = DelayLine(sensors, seed)
        self._scenes = scene_sensor(scenario, setting.road, sensors, self._lidar_rng)
        self._held_steps = round(scenario.ego.hold_until / STEP)
        self._step, self.lanes, self._lights = 0, setting.lanes(), ServerLights(session, traffic.lights)
        self._light_sensor = LightSensor(self.lanes, sensors, seed)
        self._history: deque[Array] = deque(maxlen=8)  # the latest bodies, for collision events that come late
        self.info: dict[str, str | float] = {"missed_frames": 0, "contact_seen_by": ""}  # kept up to date

    def start(self) -> tuple[Observation, Truth]:
        """Run up on the spot, so that no extra road is needed, until engine and gearbox hold the starting speed."""
        ego = self._moves.bodies[0]
        speed = math.hypot(ego["vx"], ego["vy"])
        began = self._carry_all(STEP, [*self._actors.free_wheels(), self._car.engage(speed)]).frame
        accels: deque[float] = deque([math.inf] * 10, maxlen=10)
        for _ in range(round(RUN_UP / STEP)):
            self._carry_all(STEP)
            accels.append((_forward(self._actors.bodies[0], "v") - speed) / STEP)
            self._car.learn_trim(accels[-1])
            if np.mean(np.abs(accels)) < STEADY:
                break
        if abs(sag := float(np.mean(accels))) > SAGGING:
            raise SimulatorError(
                f"the ego cannot hold its starting speed of {speed:g} m/s (it changes by {sag:.1f} m/s²): "
                "lower ego.speed, or choose another sim.ego"
            )
        warm_up(self.rig.inboxes, lambda: self._carry_all(STEP), self.rig.patience)
        self._history.append(self._actors.bodies)
        # Radar and IMU differentiate their own position, so the last step before time 0 covers real ground.
        snapshot = self._carry_all(0.0)
        self._first_frame = snapshot.frame
        self.info |= {"settling_ticks": self._actors.settling_ticks, "run_up_ticks": snapshot.frame - began}
        return self._report(snapshot)

    def _carry_all(self, early: float, commands: list[Any] | None = None) -> Any:
        ego = self._moves.bodies[0]
        commands = commands or [self._car.cruise(math.hypot(ego["vx"], ego["vy"]), ego["yaw_rate"])]
        return self._tick([*commands, *self._actors.carry(0, ego, early)], early)

    def _tick(self, commands: list[Any], early: float = 0.0) -> Any:
        self._lights.show(self._step * STEP)
        snapshot = self._session.tick([*commands, *self._actors.carry_others(self._moves.bodies, early)])
        self._actors.read(snapshot)
        return snapshot

    def step(self, control: Control) -> tuple[Observation, Truth]:
        self._step += 1
        self._moves = self.traffic.step(self._actors.bodies, self._step <= self._held_steps)
        if self._step <= self._held_steps:
            snapshot = self._carry_all(0.0)
        else:
            since = (self._step - self._held_steps - 1) * STEP
            snapshot = self._tick([self._car.drive(control, _forward(self._actors.bodies[0], "v"), since)])
        if snapshot.frame != self._first_frame + self._step:
            raise SimulatorError("another client is ticking this CARLA server: give each run a server of its own")
        return self._report(snapshot)

    def _report(self, snapshot: Any) -> tuple[Observation, Truth]:
        now, frame = self._step * STEP, snapshot.frame
        before, after = self._history[-1], self._actors.bodies
        self._history.append(after)
        lidar, radar = self.rig.lidar(frame, self._lidar_rng), self.rig.radar(frame, self._radar_rng)
        odometry = self._odometer.measure(*_travel(before[0], after[0]), *self._acceleration(frame))
        fix = self._odometer.fix(now, *(float(after[0][field]) for field in ("x", "y", "yaw", "s")))
        self.info["missed_frames"] = sum(inbox.missed for inbox in self.rig.inboxes)
        if contact := self._contact() if self._step else None:
            after = after.copy()  # results give the speed at which the ego arrived, not what the impact left of it
            for field in ("vx", "vy", "ax", "ay"):
                after[field] = self._at_step(math.ceil(contact.time / STEP - 1e-6) - 1)[field]
        truth = Truth(now, after, (*self._moves.contacts, *filter(None, [contact])), self._moves.over)
        scene, returns = self._scenes.sense(truth) if self._scenes else (None, _returns(lidar, after, self._scenery_id))
        engaged = self._step >= self._held_steps
        scans, lights = self._delay.pass_on(lidar, radar), self._lights.read()
        observation = Observation(now, odometry, fix, *scans, scene, engaged, self._light_sensor.read(lights, after))
        return observation, Truth(*truth[:4], returns, lights)

    def _acceleration(self, frame: int) -> tuple[float, float]:
        """The IMU's, except just after the car has been carried, which jolts it."""
        reading = self.rig.accelerometer(frame)
        if reading is None or self._step <= self._held_steps + 1:
            ego = self._actors.bodies[0]
            return _forward(ego, "a"), _forward(ego, "a", math.pi / 2)
        tilt = self._actors.states[0].get_transform().rotation
        return acceleration(*reading, tilt.pitch, tilt.roll)

    def _contact(self) -> Contact | None:
        """Either witness is enough: CARLA's sensor misses some impacts, and physics can stop boxes from overlapping."""
        before, after = self._history[-2], self._history[-1]
        row, share, _ = ego_contact(before, after)
        if row or self._step == self._last_step or self._moves.over:
            time.sleep(LAST_EVENTS)
        event = self._collision_event()
        if not (row or event):
            return None
        self.info["contact_seen_by"] = "both" if row and event else "boxes" if row else "sensor"
        step, other = self._step, int(after["id"][row])
        if event and (not row or event[0] < step):
            (step, other), share = event, 1.0
        # By the end of the step the impact has already changed the speeds.
        before, after = self._at_step(step - 1), self._at_step(step)
        vx, vy = (before[axis][0] - before[axis][before["id"] == other][:1].sum() for axis in ("vx", "vy"))
        x, y = (float(before[axis][0] + share * (after[axis][0] - before[axis][0])) for axis in "xy")
        return Contact((step - 1 + share) * STEP, 0, other, x, y, math.hypot(vx, vy))

    def _at_step(self, step: int) -> Array:
        return self._history[max(step - self._step - 1, -len(self._history))]

    def _collision_event(self) -> tuple[int, int] | None:
        """The step and body id of the first event since time 0."""
        hits = []
        while not self.rig.collisions.empty():
            event = self.rig.collisions.get()
            other, push = self._actors.body_ids.get(event.other_actor.id), event.normal_impulse
            ground = other is None and abs(push.z) > math.hypot(push.x, push.y)  # the underside scraping the road
            if event.frame > self._first_frame and not ground:
                hits.append((event.frame - self._first_frame, self._scenery_id if other is None else other))
        return min(hits, default=None)


def _returns(cloud: Array, bodies: Array, count: int) -> Array | None:
    """`Truth.returns`, of the lidar alone: its points that lie in each body's box, clear of the road."""
    ego, returns = bodies[0], np.zeros(count + 1, np.int64)
    places = (cloud[:, 0] + 1j * cloud[:, 1]) * np.exp(1j * ego["yaw"]) + complex(ego["x"], ego["y"])
    for body in bodies[1:][np.hypot(bodies["x"] - ego["x"], bodies["y"] - ego["y"])[1:] < FURTHEST]:
        local = (places - complex(body["x"], body["y"])) * np.exp(-1j * body["yaw"])
        inside = (abs(local.real) < body["length"] / 2 + SKIN) & (abs(local.imag) < body["width"] / 2 + SKIN)
        returns[body["id"]] += np.count_nonzero(cloud[inside, 2] > body["z"] - ego["z"] + SKIN)
    return returns.clip(max=255).astype(np.uint8) if len(cloud) else None


def _forward(body: Any, quantity: str, turn: float = 0.0) -> float:
    """A body's velocity ("v") or acceleration ("a") along its heading, or at an angle to that."""
    yaw = body["yaw"] + turn
    return float(body[f"{quantity}x"] * math.cos(yaw) + body[f"{quantity}y"] * math.sin(yaw))


def _travel(before: Any, after: Any) -> tuple[float, float]:
    """Distance rolled and angle turned. CARLA has no wheel odometer."""
    yaw = (before["yaw"] + after["yaw"]) / 2
    rolled = (after["x"] - before["x"]) * math.cos(yaw) + (after["y"] - before["y"]) * math.sin(yaw)
    return float(rolled), float(after["yaw"] - before["yaw"])
