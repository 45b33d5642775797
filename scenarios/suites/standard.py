"""The Euro NCAP car-to-car rear tests and the UN R157 cut-in grids. Their speeds are in km/h, as published."""

from functools import cached_property
from math import prod
from typing import Any

from ..loading import parse_scenario
from ..schema import Name
from .cases import Entry, NumberAxis, Parameters, SuiteSpec, grid_point

KPH = 1 / 3.6  # m/s
START = 50.0  # m along the road

NCAP_EGO, NCAP_TARGET = (4.358, 1.815), (4.023, 1.712)  # m
NCAP_OFFSETS = {-50: -0.856, -75: -0.402, 100: 0.0, 75: 0.402, 50: 0.856}  # m, by overlap in percent
NCAP_HEADWAY = 5.0  # s
NCAP_BRAKES_AT = 3.0  # s
NCAP_CRAWL = 2 * KPH
# Passing the target at 50% overlap takes 1.815 m from the lane's centre, and the kerb is at 1.75 m.
NCAP_ROAD = {"lanes": 1, "lane_width": 3.5, "length": 600.0, "shoulders": (0.0, 0.0)}
NCAP_TESTS = (  # test, ego km/h, target km/h, overlap %, gap m, target's braking m/s²
    *(("CCRs", v, 0, overlap, NCAP_HEADWAY * v * KPH, 0) for v in range(10, 51, 5) for overlap in NCAP_OFFSETS),
    *(("CCRm", v, 20, overlap, NCAP_HEADWAY * v * KPH, 0) for v in range(30, 81, 5) for overlap in NCAP_OFFSETS),
    *(("CCRb", 50, 50, 100, gap, braking) for gap in (12, 40) for braking in (2, 6)),
)

R157_CAR = (4.3, 1.9)  # m
R157_LANE = 1.6 + R157_CAR[1]  # m: the side gap at the reference instant puts both cars on their lanes' centres
R157_BUILD_UP = 1.5  # m/s²
R157_STRAIGHTEN = 6.0  # m/s²; the reference stops moving over at once, which would snap a car's heading round
R157_HORIZON = 35.0  # s after the reference instant
LEAD_IN = 1.0  # s for tracks to form


def aftermath(closing_speed: float) -> float:
    """Seconds to run on after a car that does nothing is hit. Braking at 6 m/s² delays a crash by v / 12 at most."""
    return closing_speed / 12 + 2.0


class Ncap(SuiteSpec):
    def count(self) -> int:
        return len(NCAP_TESTS)

    def key(self, index: int) -> str:
        test, ego_kph, _, overlap, gap, braking = NCAP_TESTS[index]
        return f"{test}_{ego_kph}kph_" + (f"{gap}m_{braking}mps2" if braking else f"{overlap}pct")

    def entry(self, index: int) -> Entry:
        test, ego_kph, target_kph, overlap, gap, braking = NCAP_TESTS[index]
        target: dict[str, Any] = {
            "s": START + gap + (NCAP_EGO[0] + NCAP_TARGET[0]) / 2,
            "offset": NCAP_OFFSETS[overlap],
            "size": NCAP_TARGET,
            "speed": target_kph * KPH,
        }
        closing = ego_kph * KPH - (NCAP_CRAWL if braking else target_kph * KPH)
        hit = gap / closing
        if braking:
            target["actions"] = [{"at": NCAP_BRAKES_AT, "change_speed": {"to": NCAP_CRAWL, "rate": braking}}]
            hit += NCAP_BRAKES_AT + closing / braking
        scenario = {
            "name": test,
            "duration": round(hit + aftermath(closing), 1),
            "road": NCAP_ROAD,
            "ego": {"s": START, "speed": ego_kph * KPH, "size": NCAP_EGO},
            "actors": {"target": target},
        }
        key = self.key(index)
        numbers = {"ego_kph": ego_kph, "other_kph": target_kph, "overlap": overlap, "gap": gap, "braking": braking}
        parameters: Parameters = {"family": test} | {name: float(value) for name, value in numbers.items()}
        return Entry(key, parse_scenario(scenario, f"case {key}"), parameters)


class CutIn(SuiteSpec):
    name: Name
    ego_kph: NumberAxis
    other_kph: NumberAxis  # only those below the ego's are used
    gap: NumberAxis  # m, bumper to bumper at the reference instant
    lateral_speed: NumberAxis  # m/s
    far_lane: bool = True  # a free lane on the side away from the other car

    @cached_property
    def _axes(self) -> list[Any]:
        speeds = [(ego, other) for ego in self.ego_kph for other in self.other_kph if other < ego]
        return [speeds, self.gap, self.lateral_speed]

    def count(self) -> int:
        return prod(map(len, self._axes))

    def key(self, index: int) -> str:
        (ego_kph, other_kph), gap, lateral_speed = grid_point(index, self._axes)
        return f"{ego_kph:g}kph_{other_kph:g}kph_{gap:g}m_{lateral_speed:g}mps"

    def entry(self, index: int) -> Entry:
        (ego_kph, other_kph), gap, lateral_speed = grid_point(index, self._axes)
        closing, build_up = (ego_kph - other_kph) * KPH, lateral_speed / R157_BUILD_UP
        reference = LEAD_IN + build_up
        other = {
            "lane": 0,
            "s": START + R157_CAR[0] + gap + closing * reference,
            "offset": lateral_speed * build_up / 2,
            "size": R157_CAR,
            "speed": other_kph * KPH,
        }
        if lateral_speed:
            move = {"lateral_speed": lateral_speed, "lateral_accel": R157_BUILD_UP, "lateral_decel": R157_STRAIGHTEN}
            other["actions"] = [{"at": LEAD_IN, "change_lane": {"to": 1, **move}}]
        passed = (gap + 2 * R157_CAR[0]) / closing
        scenario = {
            "name": self.name,
            "duration": round(reference + min(passed + aftermath(closing), R157_HORIZON), 1),
            "road": {"lanes": 2 + self.far_lane, "lane_width": R157_LANE, "length": 1500.0, "shoulders": (1.5, 0.5)},
            "ego": {"lane": 1, "s": START, "speed": ego_kph * KPH, "size": R157_CAR, "hold_until": LEAD_IN},
            "actors": {"other": other},
        }
        key = self.key(index)
        parameters = {"ego_kph": ego_kph, "other_kph": other_kph, "gap": gap, "lateral_speed": lateral_speed}
        return Entry(key, parse_scenario(scenario, f"case {key}"), parameters)
