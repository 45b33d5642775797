"""The guardian in CARLA's towns: routes in traffic, threats at junctions, and passing against a stream."""

import argparse
import multiprocessing
from pathlib import Path

import pandas as pd
from pages import SEED, SHARED, counted, publish, rate, table
from runs import GUARDIAN, PAGE, Runs, avoided
from streams import PARKED, PATIENCE, stream

from closecall.agents.guardian import Guardian
from closecall.core.specs import STEP, Sensors
from closecall.experiment.infractions import PEDESTRIAN, RED_LIGHT, STOP_SIGN
from closecall.sim.embedded import EmbeddedSimulator

TOWNS = sorted((SHARED / "data" / "opendrive" / "towns").glob("*.xodr"))
PAST = 30.0  # m beyond the parked car


def line(rows: pd.DataFrame) -> dict[str, str]:
    counts = {"Contacts": "collided", "At fault": "at_fault", "Off the road": "off_road", "Red lights": "red_lights"}
    counts |= {"Stop signs": "stop_signs", "Emergencies": "emergencies"}
    theirs = (rows["traffic_speed"] * rows["sim_time"]).sum()
    weights = PEDESTRIAN * rows["collided"] + RED_LIGHT * rows["red_lights"] + STOP_SIGN * rows["stop_signs"]
    return {
        "Routes": str(len(rows)),
        "km": f"{rows['distance'].sum() / 1000:.0f}",
        "Finished": str((rows["route_completion"] == 1).sum()),
        **{title: f"{rows[column].sum():.0f}" for title, column in counts.items()},
        "Driving score": f"{rows['driving_score'].mean():.1f}",
        "Without its speed term": f"{(100 * rows['route_completion'] / (1 + weights)).mean():.1f}",
        "Speed, of its lanes' traffic": f"{rows['distance'].sum() / theirs:.0%}",
    }


def routes(runs: Runs, cases: int) -> None:
    found = {town.stem: runs.of(GUARDIAN, f"town path={town}", cases // len(TOWNS)) for town in TOWNS}
    found["**All**"] = pd.concat(found.values())
    publish(PAGE, "towns", table({name: line(rows) for name, rows in found.items()}))
    every = line(found["**All**"])
    text = "- {Routes} routes through three of CARLA's towns, in traffic: {Finished} finished, with {contacts}"
    text += " at fault, {lights} run, and {Emergencies} emergencies in {km} km."
    every |= {"contacts": counted(every["At fault"], "contact"), "lights": counted(every["Red lights"], "red light")}
    publish("README.md", "towns", text.format_map(every))


def threats(runs: Runs, cases: int) -> None:
    cells: dict[str, dict[str, str]] = {}
    for agent in ("guardian", "aeb"):
        names = [f"town path={town} threats=true" for town in TOWNS]
        rows = pd.concat(
            [runs.judged(f"agent={agent}", name, cases // len(TOWNS)) for name in names], ignore_index=True
        )
        for name, some in [*rows.groupby(rows["family"].map("`{}`".format)), ("**All**", rows)]:
            cells.setdefault(name, {"Cases": str(len(some))})[f"% of the avoidable: `{agent}`"] = rate(avoided(some))
    publish(PAGE, "junction threats", table(cells))


def passed(index: int) -> dict:
    """The episode ends once the car is past, which no scenario file can say."""
    simulator, agent, has_alarmed = EmbeddedSimulator(), Guardian(), False
    mission, _, observation, truth = simulator.reset(stream(index, SEED), Sensors(), SEED + index)[:4]
    agent.reset(mission)
    for _ in range(round(PATIENCE / STEP)):
        observation, truth = simulator.step(agent.step(observation))
        has_alarmed |= agent.plan.emergency
        is_hit, is_past = any(one.first == 0 for one in truth.contacts), truth.bodies[0]["s"] > PARKED + PAST
        if is_hit or is_past:
            break
    return {"Got past": is_past, "Contacts": is_hit, "With an emergency": has_alarmed, "time": truth.time}


def streams(_: Runs, cases: int) -> None:
    first = passed(0)  # loads the kernels before the workers fork
    with multiprocessing.Pool() as pool:
        rows = pd.DataFrame([first, *pool.map(passed, range(1, cases), 1)])
    cells = {"Streams": str(cases)} | rows.drop(columns="time").sum().astype(str).to_dict()
    publish(PAGE, "streams", table({"`guardian`": cells | {"Median time, s": f"{rows['time'].median():.0f}"}}))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--out", type=Path, default=Path("results/towns"))
    sizes = {routes: 300, threats: 240, streams: 50}
    for part, size in sizes.items():
        parser.add_argument(f"--{part.__name__}", type=int, default=size, help="cases; 0 for none")
    options = parser.parse_args()
    for part in sizes if TOWNS else [streams]:
        if cases := getattr(options, part.__name__):
            part(Runs(options.out), cases)


if __name__ == "__main__":
    main()
