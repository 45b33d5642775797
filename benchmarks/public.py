"""The guardian on what others made: Euro NCAP, ALKS, SUMO's traffic, Town04's streets and recorded cars.

`aeb` and braking only run beside it, on fewer cases where those are long. An interrupted run resumes.
"""

import argparse
import multiprocessing
import re
from functools import partial
from pathlib import Path

import pandas as pd
from pages import SEED, SHARED, counted, publish, rate, table
from runs import BESIDE, GUARDIAN, PAGE, UNDISTURBED, Runs, avoided
from street_cases import town_route

from closecall.agents.aeb import Aeb
from closecall.agents.guardian import Guardian
from closecall.core.specs import Sensors
from closecall.experiment.episode import run_episode
from closecall.sim.embedded import EmbeddedSimulator

DATA = SHARED / "data"
EVERY = 10_000  # cases
UNCONFIRMED = "agent.emergency.samples=0"


def ncap(runs: Runs) -> None:
    name = f"openscenario path={DATA / 'openscenario' / 'ncap'}"
    sizes = dict(zip(BESIDE, (EVERY, 200, EVERY), strict=True))
    found = {agent: runs.of(BESIDE[agent], name, size) for agent, size in sizes.items()}
    own = runs.judged(GUARDIAN, name, EVERY)

    def family(key: str) -> str:
        return re.search(r"(?:_|/)(C[CMPB][A-Za-z]{1,4}?)(?:[-_.]|$)", key.rpartition("Variations")[2])[1]

    def line(keys: pd.Index) -> dict[str, str]:
        rows = own.loc[keys]
        cells = {"Cases": str(len(rows)), "Avoidable": str(rows["avoidable"].sum())}
        cells["% of those avoided"] = f"{100 * avoided(rows).mean():.1f}"
        for agent, other in found.items():
            both = other["collided"][other.index.intersection(keys)]
            cells[f"Collisions: {agent}"] = str(both.sum()) + (f" of {len(both)}" if len(other) < len(own) else "")
        return cells

    lines = {key: line(keys) for key, keys in own.groupby(family).groups.items()}
    harm = f"The guardian does harm in {own['harm'].sum()}, and leaves the road in {own['off_road'].sum()}."
    publish(PAGE, "euro ncap", f"{table(lines | {'**All**': line(own.index)})}\n\n{harm}")
    hits, plain = counted(own["collided"].sum(), "collision"), found["`aeb`"]["collided"].sum()
    text = f"- Euro NCAP 2023 and 2026, from the unchanged OpenSCENARIO files: {hits} in {len(own):,} cases"
    publish("README.md", "ncap", f"{text}, where plain AEB has {plain}.")


def alks(runs: Runs, cases: int) -> None:
    name, lines = f"openscenario path={DATA / 'openscenario' / 'alks'}", {}
    for (agent, setting), size in zip(BESIDE.items(), (cases, 30, 30), strict=True):
        rows, idle = runs.judged(setting, name, size), runs.of(UNDISTURBED, name, min(size, 100))
        lines[agent] = {
            "Cases": f"{len(rows):,}",
            "`cruise` collides": f"{idle['collided'].sum()} of {len(idle)}",
            "Collisions": str(rows["collided"].sum()),
            "Off the road": str(rows["off_road"].sum()),
            "Avoidable, and not avoided": str((~avoided(rows)).sum()),
            "Harm": str(rows["harm"].sum()),
        }
    publish(PAGE, "alks", table(lines))
    own = lines["**`guardian`**"]
    failures = f"{counted(own['Collisions'], 'collision')} and {counted(own['Off the road'], 'road departure')}"
    publish("README.md", "alks", f"- UN R157 (ALKS) variations: {failures} in {own['Cases']} cases.")


def sumo(runs: Runs, stretches: int) -> None:
    lines = {}
    for (agent, setting), size in zip(BESIDE.items(), (stretches, 2, 2), strict=True):
        rows = runs.of(setting, "traffic", size)
        lines[agent] = {
            "km": f"{rows['distance'].sum() / 1000:,.0f}",
            "Contacts": str(rows["collided"].sum()),
            "Off the road": str(rows["off_road"].sum()),
            "Emergencies": f"{rows['emergencies'].sum():.0f}",
            "Speed, of its lane's": f"{rows['distance'].sum() / (rows['traffic_speed'] * rows['sim_time']).sum():.0%}",
        }
    publish(PAGE, "sumo", table(lines))
    own = lines["**`guardian`**"]
    events = f"{counted(own['Contacts'], 'contact')} and {counted(own['Emergencies'], 'emergency', 'emergencies')}"
    publish("README.md", "sumo", f"- {own['km']} km of SUMO's motorway traffic: {events}.")


def _route(make_agent, index: int) -> dict:
    case = town_route(str(DATA / "opendrive" / "Town04.xodr"), index, SEED)
    row = run_episode(EmbeddedSimulator(), case, make_agent(), Sensors(), SEED + index)
    return row | {"finished": row["sim_time"] < case.duration - 0.1 and not row["collided"]}


def routes(_: Runs) -> None:
    lines = {}
    for name, make, size in zip(BESIDE, (Guardian, partial(Guardian, steering=False), Aeb), (200, 16, 16), strict=True):
        first = _route(make, 0)  # loads the kernels and the map before the workers fork
        with multiprocessing.Pool() as pool:
            rows = pd.DataFrame([first, *pool.starmap(_route, ((make, index) for index in range(1, size)), 2)])
        lines[name] = {"Routes": str(size), "km": f"{rows['distance'].sum() / 1000:.0f}"}
        for title, column in (("Finished", "finished"), ("Off the road", "off_road"), ("Intervened", "intervened")):
            lines[name][title] = str(rows[column].sum())
    publish(PAGE, "routes", table(lines))


def recorded(runs: Runs, folder: Path = DATA / "commonroad", block: str = "recorded", size: int = EVERY) -> None:
    lines = {}
    for agent, setting in (BESIDE | {"`guardian`, no Monte Carlo": UNCONFIRMED}).items():
        rows = runs.of(
            setting, f"recorded path={folder}", size if setting in (GUARDIAN, UNCONFIRMED) else min(size, 60)
        )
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
    parser.add_argument("--alks", type=int, default=2000, help="cases")
    parser.add_argument("--sumo", type=int, default=235, help="stretches, of about 4.4 km")
    parser.add_argument("--recordings", type=Path, help="a folder of further CommonRoad files")
    options = parser.parse_args()
    parts = ncap, partial(sumo, stretches=options.sumo), routes, recorded, partial(alks, cases=options.alks)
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
