"""The guardian on empty roads with hills and scenery, before things that are hard to see, and meeting long vehicles."""

import argparse
import multiprocessing
from collections.abc import Iterable

import pandas as pd
from pages import SEED, SHARED, publish, table
from street_cases import empty_road, hazards, long_vehicle, town_road

from closecall.agents.guardian import Guardian
from closecall.core.specs import Sensors
from closecall.experiment.episode import run_episode
from closecall.scenarios.schema import Scenario
from closecall.sim.embedded import EmbeddedSimulator

PAGE = "docs/results"
SLOWED = 0.05  # share of its speed; holding a speed over a hill costs less
TOWN_SPEEDS = {38: 12, 40: 16}  # m/s by road; the first starts in a bend of 42 m
HAZARD_SPEEDS, HAZARD_SEEDS = (8, 14, 20, 24, 28, 32), 3  # m/s


def _drive(run: tuple[Scenario, int]) -> dict:
    scenario, seed = run
    result = run_episode(EmbeddedSimulator(), scenario, Guardian(), Sensors(), SEED + seed)
    return result | {"name": scenario.name, "speed": scenario.ego.speed}


def drive(scenarios: Iterable[Scenario]) -> pd.DataFrame:
    runs = [(scenario, seed) for seed, scenario in enumerate(scenarios)]
    first = _drive(runs[0])  # loads the kernels, and any map, before the workers fork
    with multiprocessing.Pool() as pool:
        return pd.DataFrame([first, *pool.imap(_drive, runs[1:], 4)])


def calm(rows: pd.DataFrame) -> dict[str, str]:
    lost = 1 - rows["min_speed"] / rows["initial_speed"]
    return {
        "Runs": f"{len(rows):,}",
        "km": f"{rows['distance'].sum() / 1000:.0f}",
        "Interventions": str(rows["intervened"].sum()),
        "Contact or off the road": str((rows["collided"] | rows["off_road"]).sum()),
        f"Slowed by over {SLOWED:.0%}": str((lost > SLOWED).sum()),
        "Most speed lost": f"{lost.max():.0%}",
    }


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--roads", type=int, default=1000)
    empty = drive(empty_road(index, SEED) for index in range(parser.parse_args().roads))
    rows = {f"`roadside: {name}`": calm(group) for name, group in empty.groupby("name")}
    town = SHARED / "data" / "opendrive" / "Town04.xodr"
    for road_id, speed in TOWN_SPEEDS.items() if town.exists() else ():
        runs = drive(town_road(str(town), road_id, speed, index) for index in range(16))
        rows[f"Town04, road {road_id}, at {speed} m/s"] = calm(runs)
    publish(PAGE, "empty roads", table(rows))

    met = drive(case for speed in HAZARD_SPEEDS for seed in range(HAZARD_SEEDS) for case in hazards(speed, SEED + seed))
    safe = (~(met["collided"] | met["off_road"])).groupby([met["name"], met["speed"]], sort=False).sum()
    counts = {
        name: {f"{speed} m/s": str(safe[name, speed]) for speed in HAZARD_SPEEDS} for name in met["name"].unique()
    }
    publish(PAGE, "hazards", table(counts, f"Avoided, of {HAZARD_SEEDS}"))

    rows = {"A 12 m box on 400 m": calm(drive([long_vehicle(0)] * 50))}
    rows["Other vehicles and radii"] = calm(drive(long_vehicle(index) for index in range(1, 20) for _ in range(5)))
    publish(PAGE, "long vehicles", table(rows))


if __name__ == "__main__":
    main()
