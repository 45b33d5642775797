"""A map's objects near the ego's way, as a scenario's obstacles and walls."""

import math
from collections import Counter
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from ...core.geometry import wrap
from ...core.heights import STOREY, road_height
from ...core.road import Road, direction_at, to_road
from ...scenarios.importers.opendrive.objects import Thing, things_by
from ...scenarios.maps.blocks import Block, covers_a_lane
from ...scenarios.schema import Fence, Fixture, Roadblock
from .setting import IN_SIGHT, SURVEY_SPACING, Setting

ASIDE = 50.0  # m from the way within which a thing may be met, or hide traffic
KEENEST = 4.0  # m/s² at which the ego may speed up
STRAY = 0.05  # m by which a wall may miss the pieces that it stands for
_SHAPES = {
    **{kind: kind for kind in ("car", "van", "bus", "trailer")},
    **{"bike": "bicycle", "motorbike": "motorcycle", "pedestrian": "adult", "tram": "bus", "train": "bus"},
}


class _Laid(NamedTuple):
    """A block in the corridor's frame, with its heights above the ground there."""

    block: Block
    s: float
    d: float
    heading: float
    half: float  # m of s that it reaches to either side, if it lies along the road
    bottom: float
    top: float

    def continues(self, run: list["_Laid"]) -> bool:
        """Whether it is the next piece of a wall that follows the road."""
        first, last = run[0], run[-1]
        steps = self.d - first.d, self.bottom - first.bottom, self.top - first.top, self.block.width - first.block.width
        slants = (math.sin(one.heading) * one.half for one in (first, self))
        return max(map(abs, (*steps, *slants, abs(self.s - last.s) - self.half - last.half))) < STRAY


def with_fixtures(setting: Setting) -> Setting:
    scenario, road, network = setting
    assert network
    roads = network.roads_near(np.column_stack([road.line["x"], road.line["y"]])[::SURVEY_SPACING], IN_SIGHT)
    things = [thing for other in roads for thing in things_by(network, other)[0]]
    if not things:
        return setting
    obstacles, walls, names, surveyor = (
        dict(scenario.obstacles),
        dict(scenario.walls),
        Counter[str](),
        _Surveyor(setting),
    )
    names.update(scenario.body_names)
    for thing in things:
        for run in _runs(surveyor.laid(thing)):
            names[thing.name] += 1
            name = thing.name if names[thing.name] == 1 else f"{thing.name} ({names[thing.name]})"
            if len(run) > 1:
                walls[name] = _fence(run, road)
            else:
                kind = Roadblock if scenario.traffic and covers_a_lane(network, run[0].block) else Fixture
                obstacles[name] = _fixture(kind, run[0], road, _SHAPES.get(thing.kind, "box"))
    return setting._replace(scenario=scenario.model_copy(update={"obstacles": obstacles, "walls": walls}))


class _Surveyor:
    """Brings blocks into the frame of that part of the corridor which the ego can come in sight of."""

    def __init__(self, setting: Setting) -> None:
        from scipy.spatial import KDTree

        self._line, self._relief = setting.road.line, setting.relief()
        ego, time = setting.scenario.ego, setting.scenario.duration
        reach = math.inf if ego.recording else max(ego.speed, ego.target_speed or 0.0) * time + KEENEST * time**2 / 2
        self._first = 0 if ego.recording else max(round(ego.s - IN_SIGHT), 0)
        rows = slice(self._first, round(min(ego.s + reach + IN_SIGHT, len(self._line))))
        map_z = self._line["z"] - self._relief.added["z"]  # which tells two passes of one place apart
        self._stations = KDTree(np.column_stack([self._line["x"], self._line["y"], map_z])[rows])

    def laid(self, thing: Thing) -> Iterator[_Laid]:
        for block in thing.blocks:
            x, y, z = block.centre.real, block.centre.imag, self._relief.kept * block.ground
            apart, nearest = self._stations.query((x, y, z))
            if apart > ASIDE + math.hypot(block.length, block.width) / 2:
                continue
            s, d = to_road(self._line, x, y, float(self._first + nearest))
            step = z + road_height(self._relief.added, s, d) - road_height(self._line, s, d)
            step, (yaw, curvature) = step * (abs(step) >= STOREY), direction_at(self._line, s)
            half = block.length / 2 / max(1.0 - curvature * d, 0.3)
            if block.top + step > 0.0:
                yield _Laid(block, s, d, wrap(block.yaw - yaw), half, max(block.bottom + step, 0.0), block.top + step)


def _runs(pieces: Iterator[_Laid]) -> list[list[_Laid]]:
    runs: list[list[_Laid]] = []
    for piece in pieces:
        if runs and piece.continues(runs[-1]):
            runs[-1].append(piece)
        else:
            runs.append([piece])
    return runs


def _place(piece: _Laid, road: Road) -> dict[str, Any]:
    return {"offset": piece.d - road.lane_centre(0), "elevation": piece.bottom, "height": piece.top - piece.bottom}


def _fixture(kind: type[Fixture], piece: _Laid, road: Road, shape: str) -> Fixture:
    size, heading = (piece.block.length, piece.block.width), math.degrees(piece.heading)
    return kind.model_construct(s=piece.s, size=size, heading_deg=heading, shape=shape, **_place(piece, road))


def _fence(run: list[_Laid], road: Road) -> Fence:
    start, end = min(piece.s - piece.half for piece in run), max(piece.s + piece.half for piece in run)
    return Fence.model_construct(start=start, end=end, thickness=run[0].block.width, **_place(run[0], road))
