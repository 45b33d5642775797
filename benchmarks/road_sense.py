"""The guardian on the small cases in tests/cases, each of which an earlier design got wrong."""

import multiprocessing

import yaml
from pages import ROOT, SEED, SHARED, publish, table

from closecall.agents.guardian import Guardian
from closecall.core.specs import Sensors
from closecall.experiment.episode import run_episode
from closecall.scenarios.loading import parse_scenario
from closecall.sim.embedded import EmbeddedSimulator

SEEDS = 20
# What a case asks for, besides no contact and staying on the road.
RIGHT_RESULTS = {
    "bus_pulls_out": lambda row: True,
    "cone_taper": lambda row: not row["intervened"] and row["distance"] > 400,
    "crossing_car": lambda row: row["min_speed"] < 0.8 * row["initial_speed"],
    "crossing_cyclist": lambda row: True,
    "oncoming_bus_bend": lambda row: not row["intervened"],
    "deer_from_cover": lambda row: True,
    "parked_van_oncoming": lambda row: row["distance"] > 200,
    "pushed_bicycle": lambda row: True,
    "queue_head_on": lambda row: row["distance"] < 85 and row["final_speed"] < 0.5,
    "reversing_car": lambda row: True,
    "slippery_bend": lambda row: row["distance"] > 300,
    "stopped_car_140": lambda row: True,
    "towed_askew": lambda row: True,
    "town04_empty": lambda row: not row["intervened"] and row["distance"] > 150,
    "trailer_across": lambda row: True,
}


def shared_case(name: str):
    """None if it needs a map that is absent."""
    fields = yaml.safe_load((ROOT / "tests" / "cases" / f"{name}.yaml").read_text(encoding="utf-8"))
    if "opendrive" in fields["road"]:
        if not (town := SHARED / "data" / "opendrive" / "Town04.xodr").exists():
            return None
        fields["road"]["opendrive"] = str(town)
    return parse_scenario({"name": name} | fields, name)


def is_right(name: str, seed: int) -> bool:
    row = run_episode(EmbeddedSimulator(), shared_case(name), Guardian(), Sensors(), SEED + seed)
    return not (row["collided"] or row["off_road"]) and RIGHT_RESULTS[name](row)


if __name__ == "__main__":
    with multiprocessing.Pool() as pool:
        counts = {
            f"`{name}`": {f"Right, of {SEEDS}": str(sum(pool.starmap(is_right, ((name, k) for k in range(SEEDS)))))}
            for name in RIGHT_RESULTS
            if shared_case(name)
        }
    publish("docs/results.md", "cases", table(counts))
