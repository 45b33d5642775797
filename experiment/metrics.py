"""An episode's measured columns. Outcomes come from ground truth alone, whatever the simulator or agent."""

import math
from typing import Any

from ..core.contact import body_box, over_kerb
from ..core.geometry import box, distance, time_to_contact, wrap
from ..core.heights import is_level_with, vertical_gap
from ..core.jit import inner
from ..core.messages import Bodies, Contact, Control, Mission, Plan, Scene, Truth
from ..core.road import Line, Sections, direction_at, road_motion
from ..core.specs import STEP
from ..sim.traffic.sumo.fleet import PREFIX
from .fault import is_at_fault
from .infractions import Infractions

HARD_BRAKING = 4.0  # m/s²; asking for more counts as an intervention
AT_REST = 0.1  # m/s below which the brakes only hold the car
TTC_HORIZON = 30.0  # s; further off, a constant-velocity prediction says nothing
SEPARATE = 2.0  # s without an intervention after which the next counts as another
COUNTED = ("interventions", "emergencies", "safety_checks")
KERB_TOLERANCE = 0.01  # m


class Metrics:
    """Accumulates one episode, a step at a time."""

    def __init__(
        self,
        mission: Mission,
        names: tuple[str, ...],
        held_until: float = 0.0,
        among_traffic: bool = False,
        actors: int = 0,
    ) -> None:
        """Until `held_until` (s) the agent only watches, so it does not answer for where the car is.

        The ego is followed by so many `actors` among the names, of which SUMO's come last.
        """
        self._mission, self._names, self._held_until = mission, names, held_until
        self._sections = mission.road.sections
        self.contact: Contact | None = None
        self.at_road_end = self._at_fault = False
        self._other_contacts = 0
        self._min_clearance = self._min_ttc = self._min_speed = math.inf
        self._initial_speed = self._trigger_time = math.nan
        self.speed = self._top_speed = self._speed_lost = self._distance = self._time = 0.0
        self.off_road = False
        self._manoeuvre, self._failed = 0, set[str]()
        self._shielded_steps: int | None = None
        self._lane_speeds = [0.0, 0] if among_traffic else None  # their sum and count
        own = sum(not name.startswith(PREFIX) for name in names[: 1 + actors]) if among_traffic else 1 + actors
        self._infractions, self._actors = mission.lanes and Infractions(mission, range(own, 1 + actors)), actors
        self._counts, self._last = dict.fromkeys(COUNTED, 0), dict[str, float]()

    def observe(self, truth: Truth) -> tuple[float, float]:
        """Take in the world's state; returns the clearance (m) and the time to collision (s)."""
        road = self._mission.road
        clearance, ttc, speed, s, overhang = _measure(truth.bodies, road.line, self._sections)
        for contact in truth.contacts:
            if contact.first == 0:
                self.contact, clearance, ttc = self.contact or contact, 0.0, 0.0
                self._at_fault = is_at_fault(truth, self.contact, self._mission)
                if self._infractions:
                    self._infractions.collide(truth, self.contact, self.contact.second <= self._actors)
            else:
                self._other_contacts += 1
        if self._lane_speeds:
            total, count = _speeds_in_lane(truth.bodies, road.line, road.lane_width)
            self._lane_speeds = [self._lane_speeds[0] + total, self._lane_speeds[1] + count]
        if math.isnan(self._initial_speed):
            self._initial_speed = speed
        self._distance += 0.5 * (self.speed + speed) * (truth.time - self._time)
        self._time, self.speed = truth.time, speed
        self._min_clearance, self._min_ttc = min(self._min_clearance, clearance), min(self._min_ttc, ttc)
        self._min_speed = min(self._min_speed, speed)
        self._top_speed = min(max(self._top_speed, speed), self._mission.speed)
        self._speed_lost = max(self._speed_lost, self._top_speed - speed)
        if truth.time > self._held_until + 1e-6:
            self.at_road_end = s >= road.length
            self.off_road |= overhang > KERB_TOLERANCE
            if self._infractions:
                self._infractions.observe(truth, s, speed, overhang > KERB_TOLERANCE)
        return clearance, ttc

    def note(self, plan: Plan | None, control: Control, scene: Scene | None = None) -> None:
        """Take in the agent's decision for the state just observed.

        Braking is judged by the demand, as a gear change or a hill can slow the car, and ice keeps it from slowing.
        """
        asked = (
            -plan.path["a_s"][0]
            if plan and len(plan.path)
            else min(control.brake, 1.0) * self._mission.vehicle.max_brake
        )
        intervenes = (plan and plan.emergency) or (asked > HARD_BRAKING and self.speed > AT_REST)
        if intervenes and math.isnan(self._trigger_time):
            self._trigger_time = round(self._time / STEP) * STEP
        happened = intervenes, plan and plan.emergency, plan and plan.layer == "safety"
        for name, happens in zip(COUNTED, happened, strict=True):
            if happens:
                self._counts[name] += self._time - self._last.get(name, -math.inf) > SEPARATE
                self._last[name] = self._time
        if plan and "driver" in plan.detail:
            self._shielded_steps = (self._shielded_steps or 0) + bool(plan.detail["driver"][3:].any())
        self._manoeuvre = self._manoeuvre or (plan.manoeuvre if plan else 0)
        self._failed.update(scene.failed if isinstance(scene, Scene) else ())

    def columns(self) -> dict[str, Any]:
        """None marks what did not happen."""
        contact = self.contact
        return {
            "collided": contact is not None,
            "collided_with": contact and self._names[contact.second],
            "impact_speed": contact and contact.speed,
            "collision_time": contact and contact.time,
            "collision_x": contact and contact.x,
            "collision_y": contact and contact.y,
            "at_fault": self._at_fault,
            "other_collisions": self._other_contacts,
            "min_clearance": _finite(self._min_clearance),
            "min_ttc": _finite(self._min_ttc),
            "off_road": self.off_road,
            "intervened": not math.isnan(self._trigger_time),
            **self._counts,
            "trigger_time": _finite(round(self._trigger_time, 6)),
            "manoeuvre": self._manoeuvre or None,
            "failed_sensors": " ".join(sorted(self._failed)) or None,
            "initial_speed": self._initial_speed,
            "min_speed": self._min_speed,
            "final_speed": self.speed,
            "speed_lost": self._speed_lost,
            "distance": self._distance,
            "sim_time": round(self._time, 6),
            **({"traffic_speed": self._lane_speeds[0] / max(self._lane_speeds[1], 1)} if self._lane_speeds else {}),
            **(self._infractions.columns() if self._infractions else {}),
            **({} if self._shielded_steps is None else {"shielded_time": round(self._shielded_steps * STEP, 6)}),
        }


def _finite(value: float) -> float | None:
    return value if math.isfinite(value) else None


@inner
def _speeds_in_lane(bodies: Bodies, line: Line, lane_width: float) -> tuple[float, int]:
    """The sum of the speeds of the others that go the ego's way in its lane, and their count."""
    ego, total, count = bodies[0], 0.0, 0
    for other in bodies[1:]:
        is_in_lane = abs(other.d - ego.d) < lane_width / 2 and is_level_with(ego, other, line)
        if is_in_lane and math.cos(other.yaw - ego.yaw) > 0.0:
            total, count = total + math.hypot(other.vx, other.vy), count + 1
    return total, count


@inner
def _measure(bodies: Bodies, line: Line, sections: Sections) -> tuple[float, float, float, float, float]:
    """Clearance, time to collision, and the ego's speed, s and reach beyond the kerb.

    The time to collision holds road-frame velocities, so a barrier on a bend is not taken to be in the way.
    """
    ego = bodies[0]
    road_yaw, curvature = direction_at(line, ego.s)
    stretch = 1.0 - curvature * ego.d  # metres driven per metre of s
    footprint = body_box(ego)
    on_road = box(0.0, ego.d, wrap(ego.yaw - road_yaw), ego.length, ego.width)
    vs, vd, _, _ = road_motion(line, ego.s, ego.d, ego.vx, ego.vy, 0.0, 0.0)
    clearance = ttc = math.inf
    for other in bodies[1:]:
        if other.height == 0.0:
            continue
        bulk = 0.5 * (ego.length + ego.width + other.length + other.width)
        if (other.x - ego.x) ** 2 + (other.y - ego.y) ** 2 < (clearance + bulk) ** 2:
            clearance = min(clearance, math.hypot(distance(footprint, body_box(other)), vertical_gap(ego, other)))
        if not is_level_with(ego, other, line):
            continue
        other_vs, other_vd, _, _ = road_motion(line, other.s, other.d, other.vx, other.vy, 0.0, 0.0)
        heading = other.yaw - direction_at(line, other.s)[0]
        shape = box((other.s - ego.s) * stretch, other.d, heading, other.length, other.width)
        ttc = min(ttc, time_to_contact(on_road, shape, other_vs - vs, other_vd - vd))
    ttc = ttc if ttc <= TTC_HORIZON else math.inf
    return clearance, ttc, math.hypot(ego.vx, ego.vy), ego.s, over_kerb(ego, line, sections)
