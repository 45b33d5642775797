"""Traffic lights and stop signs, from the landmarks of CARLA's own reading of the map."""

import struct
from collections import defaultdict
from xml.etree import ElementTree

import carla

from .actors import Actor

RED, YELLOW, GREEN = range(3)
_LIGHT = struct.Struct("<32s4fI?B")
BEFORE = 3.0  # m from a line back to the middle of its trigger box


class Sign(Actor):
    """It stands at its trigger box, and faces as the traffic does."""

    def __init__(self, number, kind, name, waypoint):
        at, back = waypoint.transform, waypoint.transform.get_forward_vector() * BEFORE
        place = [at.location.x - back.x, at.location.y - back.y, at.location.z]
        super().__init__(number, [0, kind, []], [place, [0.0, at.rotation.yaw, 0.0]])
        self.name, self._half_width = name.encode(), waypoint.lane_width / 4

    def wire_box(self):
        return [[0.0, 0.0, 1.0], [1.5, self._half_width, 1.0], [0.0, 0.0, 0.0], self.id]

    def wire_state(self):
        return super().wire_state(struct.pack("<32s", self.name))


class Light(Sign):
    state, frozen, elapsed, pole = RED, False, 0.0, 0

    def __init__(self, *arguments):
        super().__init__(*arguments)
        self.times, self.group = [10.0, 3.0, 2.0], [self]

    def wire_state(self):
        return Actor.wire_state(
            self, _LIGHT.pack(self.name, *self.times, self.elapsed, self.pole, self.frozen, self.state)
        )


class Signals:
    def __init__(self, town, opendrive, numbers):
        self.actors, turns = {}, defaultdict(lambda: defaultdict(list))
        root = ElementTree.fromstring(opendrive)
        controllers = {one.get("signalId"): each.get("id") for each in root.findall("controller") for one in each}
        junctions = {
            one.get("id"): each.get("id") for each in root.findall("junction") for one in each.findall("controller")
        }
        for mark in town.get_all_landmarks():
            make = {"1000001": Light, "206": Sign}.get(mark.type)
            lanes = [lane for first, last in mark.get_lane_validities() for lane in range(first, last + 1) if lane]
            if make and lanes and mark.id not in self.actors:
                waypoint = town.get_waypoint_xodr(mark.road_id, lanes[0], max(mark.s - 1e-3, 0.0))
                if waypoint and waypoint.lane_type == carla.LaneType.Driving:
                    kind = "traffic.traffic_light" if make is Light else "traffic.stop"
                    self.actors[mark.id] = make(next(numbers), kind, mark.id, waypoint)
        self.lights = [actor for actor in self.actors.values() if isinstance(actor, Light)]
        for light in self.lights:
            controller = controllers.get(light.name.decode(), light.name)
            turns[junctions.get(controller, controller)][controller].append(light)
        self._cycles = [list(groups.values()) for groups in turns.values()]
        for cycle in self._cycles:
            together = [light for group in cycle for light in group]
            for pole, light in enumerate(together):
                light.group, light.pole = together, pole
        self.reset()

    def reset(self):
        self._turns = [[0, 0.0] for _ in self._cycles]
        self.step(0.0)

    def step(self, dt):
        """A junction's controllers take turns, unless it is frozen."""
        for cycle, turn in zip(self._cycles, self._turns, strict=True):
            if dt and cycle[0][0].frozen:
                continue
            turn[1] += dt
            if turn[1] >= sum(cycle[turn[0]][0].times):
                turn[:] = (turn[0] + 1) % len(cycle), 0.0
            for k, group in enumerate(cycle):
                for light in group:
                    green, yellow, _ = light.times
                    shown = GREEN if turn[1] < green else YELLOW if turn[1] < green + yellow else RED
                    light.state, light.elapsed = shown if k == turn[0] else RED, turn[1]
