"""The guardian and the shield on the small cases in tests/cases, each of which an earlier design got wrong."""

import argparse
import multiprocessing
from contextlib import closing

import yaml
from pages import ROOT, SEED, SHARED, publish, table

from closecall.agents.guardian import Guardian, Shield
from closecall.core.specs import Sensors
from closecall.experiment.episode import run_episode
from closecall.scenarios.loading import load_scenario, parse_scenario
from closecall.sim.embedded import EmbeddedSimulator

SEEDS = 20
AGENTS = {f"`guardian`, right of {SEEDS}": Guardian, "`shield`": Shield}
NEED_A_DRIVER = (
    "cone_taper",
    "parked_van_oncoming",
    "slippery_bend",
    "town04_empty",
    "oncoming_bus_bend",
    "crossing_car",
    "oncoming_stream",
    "town_left_turn",
)
# What a case asks for, besides staying on the road, and no contact unless it names one.
RIGHT_RESULTS = {
    "boom_barrier": lambda row: True,
    "bus_pulls_out": lambda row: True,
    "cone_taper": lambda row: not row["intervened"] and row["distance"] > 400,
    "crossing_car": lambda row: row["min_speed"] < 0.8 * row["initial_speed"],
    "crossing_cyclist": lambda row: True,
    "oncoming_bus_bend": lambda row: not row["intervened"],
    "oncoming_stream": lambda row: row["distance"] > 80,
    "deer_from_cover": lambda row: True,
    "parked_van_oncoming": lambda row: row["distance"] > 200,
    "pushed_bicycle": lambda row: True,
    "queue_head_on": lambda row: row["distance"] < 85 and row["final_speed"] < 0.5,
    "reversing_car": lambda row: True,
    "slippery_bend": lambda row: row["distance"] > 300,
    "slow_lead": lambda row: True,
    "stopped_car_140": lambda row: True,
    "struck_in_queue": lambda row: row["collided_with"] == "follower",
    "towed_askew": lambda row: True,
    "town04_empty": lambda row: not row["intervened"] and row["distance"] > 150,
    "town_left_turn": lambda row: not row["emergencies"],
    "trailer_across": lambda row: True,
}


def shared_case(name: str):
    """None if it needs a map that is absent."""
    if name == "boom_barrier":
        return load_scenario(ROOT / "tests" / "cases" / "files" / f"{name}.xosc")
    fields = yaml.safe_load((ROOT / "tests" / "cases" / f"{name}.yaml").read_text(encoding="utf-8"))
    if "opendrive" in fields["road"]:
        if not (town := SHARED / "data" / "opendrive" / "Town04.xodr").exists():
            return None
        fields["road"]["opendrive"] = str(town)
    return parse_scenario({"name": name} | fields, name)


def is_right_row(name: str, row: dict) -> bool:
    return not (row["off_road"] or (row["collided"] and name != "struck_in_queue")) and RIGHT_RESULTS[name](row)


def is_right(name: str, agent: type[Guardian], seed: int) -> bool:
    with closing(EmbeddedSimulator()) as simulator:
        return is_right_row(name, run_episode(simulator, shared_case(name), agent(), Sensors(), seed))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seed", type=int, default=SEED, help="the first; any other than the default is only printed")
    first = parser.parse_args().seed
    is_right("slow_lead", Shield, first)  # loads the kernels before the workers fork
    counts = {f"`{name}`": dict.fromkeys(AGENTS, "") for name in RIGHT_RESULTS if shared_case(name)}
    with multiprocessing.Pool() as pool:
        for title, row in counts.items():
            name = title.strip("`")
            for column in list(AGENTS)[: 1 + (name not in NEED_A_DRIVER)]:
                row[column] = str(
                    sum(pool.starmap(is_right, ((name, AGENTS[column], first + k) for k in range(SEEDS))))
                )
    if first == SEED:
        publish("docs/results", "cases", table(counts))
    else:
        print(table(counts))


if __name__ == "__main__":
    main()
