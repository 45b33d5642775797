"""Scenarios at our own crossroads. The ego comes from the west, and its line is at s = 100."""

from junction import ARMS, crossroads

from closecall.scenarios.loading import parse_scenario

LIT = dict.fromkeys(ARMS, "light")
LINE = 100.0


def way(start, end, rule="RHT"):
    inwards = 1 if rule == "RHT" else -1
    return [{"road": start, "lane": inwards}, {"road": end, "lane": -inwards}]


def car(start, end, s, speed=12.0):
    return {"shape": "car", "route": way(start, end), "s": s, "speed": speed}


def case(folder, to="east", signals=None, extras=None, rule="RHT", duration=12.0, ego=None, road=None, **sections):
    (file := folder / "crossroads.xodr").write_text(crossroads(rule, signals, extras), encoding="utf-8")
    road = {"opendrive": str(file), "route": way("west", to, rule)} | (road or {})
    fields = {"name": "town", "duration": duration, "road": road, "ego": {"s": 40, "speed": 12} | (ego or {})}
    return parse_scenario(fields | sections, "town")
