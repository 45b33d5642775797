"""Long stretches of motorway among SUMO's traffic."""

import random
from typing import Annotated, Any, Literal

from pydantic import Field

from ..loading import parse_scenario
from ..quantities import Number, RoadLength
from ..schema import ANY_CASE
from .cases import Entry, Parameters, Stream
from .dice import Dice
from .surroundings import hills, shaped

START = 400.0  # m of road behind the ego, for traffic to join on
RUN_OUT = 400.0  # m beyond where the episode ends, so that nothing vanishes in sight
SPEEDS, DENSITIES = (25.0, 34.0), (6.0, 22.0)  # m/s; vehicles a kilometre in each lane
RADII = (4000, 6000, 10_000)  # m


class Motorway(Stream):
    USUAL_SAMPLE = 20

    length: Annotated[RoadLength, Field(ge=200, le=19_000)] = 5000.0  # m at the ego's own speed
    density: Annotated[Number, Field(gt=0, le=100)] | None = None  # drawn for each case unless given
    world: Annotated[Literal["shaped", "plain"] | None, ANY_CASE] = None  # shaped unless given

    def key(self, index: int) -> str:
        return f"motorway_{self.seed}_{index}"

    def entry(self, index: int) -> Entry:
        key = self.key(index)
        dice = Dice(random.Random(f"{self.kind}/{key}"))
        lanes, speed, density = dice.pick([2, 3, 3]), dice.between(*SPEEDS), dice.between(*DENSITIES, 1)
        curvature = dice.pick([0, -1, 1]) / dice.pick(RADII)
        road = {"lanes": lanes, "lane_width": dice.pick([3.5, 3.75]), "shoulders": (0.75, 2.5), "curvature": curvature}
        case: dict[str, Any] = {
            "name": "motorway",
            "duration": round(self.length / speed, 1),
            "road": road | {"length": START + self.length + RUN_OUT},
            "ego": {"lane": dice.pick(range(lanes)), "s": START, "speed": speed},
            "traffic": {"density": self.density or density},
        }
        if self.world != "plain":
            case = shaped(case, dice)
            case["road"] |= hills(dice, speed, START + self.length) | {"roadside": "motorway"}
        parameters: Parameters = {"ego_speed": speed, "density": self.density or density, "lanes": float(lanes)}
        return Entry(key, parse_scenario(case, f"case {key}"), parameters)
