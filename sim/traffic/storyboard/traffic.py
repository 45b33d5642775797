"""A storyboard's entities as the bodies of an episode."""

import math

import numpy as np

from ....core.jit import inner
from ....core.messages import BODY, Bodies
from ....core.road import Line
from ....core.specs import STEP
from ....scenarios.importers.openscenario import read_storyboard
from ..fixed import fixed_bodies
from ..setting import NOWHERE, Moves, Relief, Setting, Touches, absent_movers, movers_of, put_at_map_height, put_on_road
from .entity import STEADY, Entity
from .player import Player
from .survey import as_given


class StoryboardTraffic:
    def __init__(self, setting: Setting, frozen_from: float) -> None:
        scenario, self._line, self._relief = setting.scenario, setting.road.line, setting.relief()
        self.lights = setting.lights()
        document, movers = read_storyboard(as_given(scenario)), movers_of(scenario)
        self._player = Player(
            document,
            dict(zip(document.objects, (mover.size for mover in movers), strict=False)),
            frozen_from,
            self.lights,
        )
        self._heights, self._step = [mover.height for mover in movers], 0
        start = np.concatenate([absent_movers(scenario), fixed_bodies(scenario, setting.road)])
        self._touches = Touches(scenario, (start["id"] < len(document.objects)) | (start["id"] >= len(movers)))
        start["s"][0] = scenario.ego.s
        self.first = self._bodies(start)

    @property
    def onsets(self) -> list[float]:
        return sorted(set(self._player.onsets))

    def step(self, before: Bodies, carried: bool) -> Moves:
        player = self._player
        if not carried:
            if not player.ego.driven:
                player.hand_over()
            _observe(player.ego, before[0].item(), STEP * (self._step > 0))
        player.step()
        self._step += 1
        after = self._bodies(before)
        return Moves(
            after, tuple(touch.contact for touch in self._touches.during(self._step, before, after)), player.over
        )

    def close(self) -> None:
        """There is nothing to release."""

    def _bodies(self, before: Bodies) -> Bodies:
        entities, after = self._player.entities, before.copy()
        after[: len(entities)] = np.array(
            [_row(*one) for one in zip(entities, self._heights, range(len(entities)), strict=False)], BODY
        )
        _put_all_on_road(after, len(entities), before, self._line, self._relief)
        return after


def _row(entity: Entity, height: float, body_id: int) -> tuple[float, ...]:
    """Its `z` is the map's, and it has no s and d yet."""
    size = entity.length, entity.width
    if not entity.is_solid and body_id:
        return NOWHERE, NOWHERE, 0, 0, 0, 0, 0, 0, *size, 0, NOWHERE, NOWHERE, 0, 0, body_id
    x, y, *_ = entity.box
    vx, vy = entity.vx - entity.yaw_rate * (y - entity.y), entity.vy + entity.yaw_rate * (x - entity.x)
    motion = x, y, entity.heading, vx, vy, entity.ax, entity.ay, entity.yaw_rate
    return *motion, *size, height, 0, 0, entity.ground, entity.stance.elevation, body_id


def _observe(ego: Entity, body: tuple[float, ...], dt: float) -> None:
    """Take the ego's state from its true body."""
    x, y, yaw, vx, vy, ego.ax, ego.ay, ego.yaw_rate, *_ = body
    cos, sin = math.cos(yaw), math.sin(yaw)
    ego.move_to(x - ego.ahead * cos + ego.aside * sin, y - ego.ahead * sin - ego.aside * cos, yaw)
    ego.vx, ego.vy, ego.speed = vx + ego.yaw_rate * (y - ego.y), vy - ego.yaw_rate * (x - ego.x), vx * cos + vy * sin
    ego.is_steady = math.hypot(ego.ax, ego.ay) < STEADY
    ego.odometer += abs(ego.speed) * dt


@inner
def _put_all_on_road(bodies: Bodies, count: int, before: Bodies, line: Line, relief: Relief) -> None:
    for row in range(count):
        if bodies[row].height > 0.0:
            map_z = bodies[row].z
            put_on_road(bodies, row, line, before)
            put_at_map_height(bodies[row], map_z, relief)
