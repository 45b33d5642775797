"""Plays a storyboard once as it is written, to learn what an agent may be told: the ego's route and its speed."""

import math
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from ....core.errors import LeftOut
from ....core.messages import Array
from ....core.road import Road
from ....core.specs import STEP
from ....scenarios.importers.openscenario import read_storyboard
from ....scenarios.importers.openscenario.notes import note_once, warn
from ....scenarios.importers.openscenario.reading import OWN_EGO_KEYS
from ....scenarios.maps.corridor import road_along, road_under
from ....scenarios.maps.network import MapRoad, Network
from ....scenarios.maps.routing import Waypoint, straightest_way, within
from ....scenarios.quantities import LONGEST
from ....scenarios.reading.xml_file import Element
from ....scenarios.roads import with_heights
from ....scenarios.routes import MAX_LENGTH
from ....scenarios.schema import EgoSpec, Extra, Scenario
from ..setting import Setting, step_count
from .entity import Entity
from .player import Player
from .takeover import warn_of_takeover
from .waiting import waits_in, warn_of_cut

OPEN_ENDED = 60.0  # s for which a file with no stop trigger runs, and one that waits in vain after its last move
SLOWER, SPARE_TIME = 2.0, 10.0  # an agent gets this many times as long as the file's own ego, and these seconds more
USUAL_SPEED = 30 / 3.6  # m/s for an ego that the file leaves wholly to its driver
BEHIND, AHEAD = 100.0, 200.0  # m of road before the ego's start, and beyond where it could get to
RUN_OUT = 40.0  # m of straight road before and after a trajectory
_SHAPES = {
    **{category: category for category in ("van", "bus", "bicycle", "trailer")},
    **{"truck": "lorry", "semitrailer": "trailer", "tram": "bus", "train": "bus", "motorbike": "motorcycle"},
}


@dataclass
class _Drive:
    """Where the file's own ego goes, until it is first set down somewhere else."""

    poses: list[tuple[float, ...]]  # of its box: x, y, heading and its road's z
    roads: list[MapRoad]
    speeds: list[float] = field(default_factory=list)
    by_lanes: bool = True  # it follows no trajectory, and keeps to no path across the road
    ended: bool = False

    def note(self, ego: Entity) -> None:
        x, y, *_ = ego.box
        self.ended = self.ended or math.dist((x, y), self.poses[-1][:2]) > abs(ego.speed) * STEP + 2.0
        self.speeds.append(ego.speed)
        if not self.ended:
            self.by_lanes = self.by_lanes and not ego.course and not ego.is_crossing
            if math.dist((x, y), self.poses[-1][:2]) > 0.5:
                self.poses.append((x, y, ego.heading, ego.ground))
            if self.by_lanes and ego.stretch.road is not self.roads[-1]:
                self.roads.append(ego.stretch.road)


def as_given(scenario: Scenario) -> Scenario:
    """A surveyed scenario, less what the survey and the map added."""
    ego = EgoSpec.model_construct(**{key: getattr(scenario.ego, key) for key in OWN_EGO_KEYS})
    return scenario.model_copy(update={"ego": ego, "actors": {}, "obstacles": {}, "walls": {}})


def survey(scenario: Scenario) -> Setting:
    document = read_storyboard(scenario)
    network, player = document.need_map(), Player(document)
    ego, start = player.ego, Waypoint(player.ego.stretch, player.ego.spot.s)
    drive = _Drive([(*ego.box[:2], ego.heading, ego.ground)], [start.stretch.road])
    duration = _play(player, drive, document.storyboard, scenario.duration)
    for entity in player.entities:
        if caution := entity.stance.caution():
            warn(document.storyboard, caution[1], f"z puts {entity.name} {caution[0]}")
    reverses = min(drive.speeds) < 0
    if reverses and scenario.ego.hold_until < duration:
        raise LeftOut("the ego reverses, which no agent can; agent=storyboard plays it")
    if not (max(drive.speeds) or reverses or scenario.ego.target_speed is not None):
        note_once("An ego that its file gives no speed is asked to hold 30 km/h; set scenario.ego.target_speed=")
    speed = (max(drive.speeds) or USUAL_SPEED) if scenario.ego.target_speed is None else scenario.ego.target_speed
    if drive.by_lanes or reverses:
        road = _by_lanes(network, start, [*drive.roads, *ego.route], min(abs(speed) * duration + AHEAD, MAX_LENGTH))
    else:
        road = road_under(network, _traced(drive, ego))
    s, d = road.locate(*drive.poses[0][:3])
    sizes: list[dict[str, Any]] = [
        {"size": (entity.length, entity.width), "height": entity.stance.height} for entity in player.entities
    ]
    own = sizes[0] | {"s": s, "offset": d, "speed": abs(drive.speeds[0]), "target_speed": abs(speed)}
    looks = zip(document.objects.items(), sizes, strict=True)
    actors = {name: Extra.model_construct(**size, **_look(element)) for (name, element), size in list(looks)[1:]}
    spec = scenario.road.model_copy(update={"friction": scenario.road.friction * document.friction_scale})
    if scenario.ego.hold_until < duration:
        warn_of_takeover(document, ego, speed, spec.friction)
    changes = {"duration": duration, "road": spec, "ego": scenario.ego.model_copy(update=own), "actors": actors}
    return Setting(scenario.model_copy(update=changes), with_heights(road, spec), network)


def _play(player: Player, drive: _Drive, storyboard: Element, most: float) -> float:
    """Plays to the end, and gives the seconds that an episode may last. `most` is the scenario's own duration.

    A run in which nothing moves is given up once it has outlasted all the times that the file names together.
    """
    limit = most if player.has_stop_trigger or most < LONGEST else OPEN_ENDED
    patience = step_count(OPEN_ENDED + sum(wait for wait in waits_in(storyboard).values() if wait < limit))
    steps = moved = 0
    drive.note(player.ego)
    while not player.over and steps < min(step_count(limit), moved + patience):
        player.step()
        drive.note(player.ego)
        steps += 1
        moved = steps if any(entity.present and entity.speed for entity in player.entities) else moved
    if player.over:
        return min(most, SLOWER * (steps * STEP) + SPARE_TIME)
    if most < LONGEST:
        return most
    time = min(steps * STEP, max(moved * STEP + OPEN_ENDED, max(player.onsets, default=0.0) + SPARE_TIME))
    warn_of_cut(storyboard, time)
    return time


def _look(description: Element) -> dict[str, Any]:
    if description.tag == "Vehicle":
        return {"shape": _SHAPES.get(description["vehicleCategory"], "car")}
    return {"shape": "adult", "kind": "pedestrian"} if description.tag == "Pedestrian" else {}


def _by_lanes(network: Network, start: Waypoint, roads: list[MapRoad], length: float) -> Road:
    stretch, s = start
    behind = min(max((s - stretch.ends[0]) * stretch.way, 0.0), BEHIND)
    legs = straightest_way(Waypoint(stretch, s - stretch.way * behind), roads)
    return road_along(network, within(legs, behind + length))


def _traced(drive: _Drive, ego: Entity) -> Array:
    """The path of the ego's centre, with the rest of any trajectory that it is on, and a straight at either end."""
    poses = list(drive.poses)
    if ego.course and not drive.ended:
        for s in np.arange(ego.course_s + 1.0, min(ego.course.length, ego.course_s + AHEAD), 1.0):
            x, y, heading, _ = ego.course.pose(s)
            poses.append((x + ego.ahead * math.cos(heading), y + ego.ahead * math.sin(heading), heading, ego.ground))

    def straight(pose: tuple[float, ...], steps: Array) -> Array:
        return pose + np.outer(steps, (math.cos(pose[2]), math.sin(pose[2]), 0.0, 0.0))

    return np.vstack(
        [straight(poses[0], np.arange(-RUN_OUT, 0.0)), poses, straight(poses[-1], np.arange(1.0, RUN_OUT))]
    )
