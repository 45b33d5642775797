"""The guardian on what others made: Euro NCAP, ALKS, SUMO's traffic, Town04's streets and recorded cars.

`aeb` and braking only run the same cases beside it. Where those are long, it also runs more of them alone. An
interrupted run resumes.
"""

import argparse
import multiprocessing
import re
from collections.abc import Callable
from functools import partial
from pathlib import Path

import pandas as pd
from pages import SEED, SHARED, counted, publish, rate, table
from runs import BESIDE, GUARDIAN, PAGE, UNDISTURBED, Runs, avoided
from street_cases import town_route

from closecall import score
from closecall.agents.aeb import Aeb
from closecall.agents.guardian import Guardian
from closecall.core.specs import Sensors
from closecall.experiment.episode import run_episode
from closecall.sim.embedded import EmbeddedSimulator

DATA = SHARED / "data"
EVERY = 10_000  # cases
COMPARED = {"alks": 60, "sumo": 10, "routes": 50}  # cases that every agent runs
UNCHECKED = "agent.safety_check=false"


def ncap(runs: Runs) -> None:
    name = f"openscenario path={DATA / 'openscenario' / 'ncap'}"
    found = {agent: runs.of(setting, name, EVERY) for agent, setting in BESIDE.items()}
    own = runs.judged(GUARDIAN, name, EVERY)

    def family(key: str) -> str:
        return re.search(r"(?:_|/)(C[CMPB][A-Za-z]{1,4}?)(?:[-_.]|$)", key.rpartition("Variations")[2])[1]

    def line(keys: pd.Index) -> dict[str, str]:
        rows = own.loc[keys]
        cells = {"Cases": str(len(rows)), "Avoidable": str(rows["avoidable"].sum())}
        cells["% of those avoided"] = f"{100 * avoided(rows).mean():.1f}"
        return cells | {f"Collisions: {agent}": str(other["collided"][keys].sum()) for agent, other in found.items()}

    lines = {key: line(keys) for key, keys in own.groupby(family).groups.items()}
    harm = f"The guardian does harm in {own['harm'].sum()}, and leaves the road in {own['off_road'].sum()}."
    publish(PAGE, "euro ncap", f"{table(lines | {'**All**': line(own.index)})}\n\n{harm}")
    hits, plain = counted(own["collided"].sum(), "collision"), found["`aeb`"]["collided"].sum()
    text = f"- Euro NCAP 2023 and 2026, which it was tuned on, from the unchanged OpenSCENARIO files: {hits}"
    publish("README.md", "ncap", f"{text} in {len(own):,} cases, where plain AEB has {plain}.")
    scored = {"**`guardian`**": own, "`aeb`": found["`aeb`"], "`cruise`": runs.of(UNDISTURBED, name, EVERY)}
    publish(PAGE, "ncap points", table({agent: _points(rows) for agent, rows in scored.items()}))


def _points(episodes: pd.DataFrame) -> dict[str, str]:
    points = score(episodes.reset_index()).points
    targets = points["test"].str[1].map({"C": "Car", "M": "Motorcycle", "P": "Pedestrian", "B": "Bicycle"})
    sums = points[["points", "available"]].groupby(targets, sort=False).sum()
    sums.loc["All"] = sums.sum()
    return {f"{target}, of {available:.2f}": f"{won:.2f}" for target, won, available in sums.itertuples()}


def _beside(block: str, line: Callable[[str, int], dict[str, str]], cases: int) -> dict[str, str] | None:
    """Publish every agent's line on the same cases, and the guardian's alone on more, which is returned."""
    publish(PAGE, block, table({agent: line(setting, COMPARED[block]) for agent, setting in BESIDE.items()}))
    if cases:
        publish(PAGE, f"{block}, at length", table({"**`guardian`**": (own := line(GUARDIAN, cases))}))
    return own if cases else None


def alks(runs: Runs, cases: int) -> None:
    def line(setting: str, size: int) -> dict[str, str]:
        rows = runs.judged(setting, f"openscenario path={DATA / 'openscenario' / 'alks'}", size)
        return {
            "Cases": f"{len(rows):,}",
            "Collisions": str(rows["collided"].sum()),
            "Off the road": str(rows["off_road"].sum()),
            "Avoidable, and not avoided": str((~avoided(rows)).sum()),
            "Harm": str(rows["harm"].sum()),
        }

    if own := _beside("alks", line, cases):
        failures = f"{counted(own['Collisions'], 'collision')} and {counted(own['Off the road'], 'road departure')}"
        publish("README.md", "alks", f"- UN R157 (ALKS) variations: {failures} in {own['Cases']} cases.")


def sumo(runs: Runs, stretches: int) -> None:
    def line(setting: str, size: int) -> dict[str, str]:
        rows = runs.of(setting, "traffic", size)
        return {
            "km": f"{rows['distance'].sum() / 1000:,.0f}",
            "Contacts": str(rows["collided"].sum()),
            "Off the road": str(rows["off_road"].sum()),
            "Emergencies": f"{rows['emergencies'].sum():.0f}",
            "Speed, of its lane's": f"{rows['distance'].sum() / (rows['traffic_speed'] * rows['sim_time']).sum():.0%}",
        }

    if own := _beside("sumo", line, stretches):
        events = f"{counted(own['Contacts'], 'contact')} and {counted(own['Emergencies'], 'emergency', 'emergencies')}"
        publish("README.md", "sumo", f"- {own['km']} km of SUMO's motorway traffic: {events}.")


def _route(make_agent, index: int) -> dict:
    case = town_route(str(DATA / "opendrive" / "Town04.xodr"), index, SEED)
    row = run_episode(EmbeddedSimulator(), case, make_agent(), Sensors(), SEED + index)
    return row | {"finished": row["sim_time"] < case.duration - 0.1 and not row["collided"]}


def routes(_: Runs, cases: int) -> None:
    makers = dict(zip(BESIDE.values(), (Guardian, partial(Guardian, steering=False), Aeb), strict=True))

    def line(setting: str, size: int) -> dict[str, str]:
        first = _route(makers[setting], 0)  # loads the kernels and the map before the workers fork
        with multiprocessing.Pool() as pool:
            rows = pd.DataFrame([first, *pool.map(partial(_route, makers[setting]), range(1, size), 2)])
        counts = {"Finished": "finished", "Off the road": "off_road", "Intervened": "intervened"}
        cells = {"Routes": str(size), "km": f"{rows['distance'].sum() / 1000:.0f}"}
        return cells | {title: str(rows[column].sum()) for title, column in counts.items()}

    _beside("routes", line, cases)


def recorded(runs: Runs, folder: Path = DATA / "commonroad", block: str = "recorded", size: int = EVERY) -> None:
    lines = {}
    for agent, setting in (BESIDE | {"`guardian`, no safety check": UNCHECKED}).items():
        rows = runs.of(setting, f"recorded path={folder}", size)
        apart = rows[rows["min_clearance"].fillna(1.0) > 0.0]
        lines[agent] = {
            "Files": str(rows["recording"].nunique()),
            "Cars": str(len(rows)),
            "Would have intervened": str(rows["intervened"].sum()),
            "%": rate(rows["intervened"]),
            "% of cars that touch no other": rate(apart["intervened"]),
        }
    publish(PAGE, block, table(lines))


def main() -> None:
    names = ["ncap", "sumo", "routes", "recorded", "alks"]
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--out", type=Path, default=Path("results/public"))
    parser.add_argument("--only", nargs="*", choices=names, default=names)
    parser.add_argument("--alks", type=int, default=2000, help="cases for the guardian alone; 0 for none")
    parser.add_argument("--sumo", type=int, default=235, help="likewise stretches, of about 4.4 km")
    parser.add_argument("--routes", type=int, default=200, help="likewise routes")
    parser.add_argument("--recordings", type=Path, help="a folder of further CommonRoad files")
    options = parser.parse_args()
    parts = [ncap, partial(sumo, stretches=options.sumo), partial(routes, cases=options.routes), recorded]
    parts.append(partial(alks, cases=options.alks))
    if not DATA.exists():
        print(f"No public data at {DATA}: its figures stay as they are.")
        return
    runs = Runs(options.out)
    for name in options.only:
        parts[names.index(name)](runs)
    if options.recordings:
        recorded(runs, options.recordings, "more recordings", 300)


if __name__ == "__main__":
    main()
