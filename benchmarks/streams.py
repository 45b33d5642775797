"""Passing a parked car against an endless oncoming stream, as in Leaderboard's TwoWays scenarios."""

import random

from closecall.scenarios.loading import parse_scenario
from closecall.scenarios.schema import Scenario

SPEED, GAPS, PATIENCE = 50 / 3.6, (40.0, 110.0), 240.0  # m/s, m between the cars, and s that the ego has
PARKED = 120.0  # m: its s


def stream(index: int, seed: int) -> Scenario:
    """The drivers keep their speed unless something is in their lane, and then brake. The ego wants 30 or 50 km/h."""
    rng, s, actors = random.Random(f"stream/{seed}/{index}"), PARKED - 60.0, {}
    driver = {"time_gap": 0.8, "reaction_time": 0.5, "braking": 4.0}
    while (s := s + rng.uniform(*GAPS)) < PARKED + SPEED * PATIENCE:
        actors[f"car_{len(actors)}"] = {"oncoming": True, "shape": "car", "speed": SPEED, "s": s, "driver": driver}
    road = {"lanes": 2, "oncoming_lanes": 1, "lane_width": 3.5, "shoulders": [0.5, 0.5], "length": s + 50}
    parked = {"lane": 1, "offset": rng.uniform(-1.0, -0.3), "s": PARKED, "shape": rng.choice(["car", "car", "van"])}
    ego = {"lane": 1, "s": 50, "speed": rng.choice([30, 50]) / 3.6}
    case = {"duration": PATIENCE, "road": road, "ego": ego, "obstacles": {"parked": parked}, "actors": actors}
    return parse_scenario({"name": "stream"} | case, "stream")
