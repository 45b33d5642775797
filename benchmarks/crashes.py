"""Real rear-end crashes and near-crashes, with the agent in the follower's seat and in the lead's."""

import argparse
import multiprocessing
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import pandas as pd
from pages import SEED, SHARED, publish, table
from runs import PAGE

from closecall.agents.aeb import Aeb
from closecall.agents.guardian import Guardian, Shield
from closecall.core.specs import Sensors
from closecall.experiment.avoidable import is_avoidable
from closecall.experiment.episode import run_episode
from closecall.scenarios.schema import Scenario
from closecall.sim.embedded import EmbeddedSimulator

AGENTS = {"**`guardian`**": Guardian, "`shield`": Shield, "`aeb`": Aeb}
LENGTH, START = 4.5, 100.0  # m: of both cars, and the follower's first s
LATE, AFTER = 2.0, 3.0  # s before the impact or the least gap at which the agent takes over, and s driven beyond it
TIME_GAP, STAND_OFF = 1.0, 2.0  # s and m behind a lead whose follower was not recorded


def courses(pair: pd.DataFrame) -> tuple[np.ndarray, dict[str, np.ndarray], dict[str, np.ndarray]]:
    """Times from 0, and each car's places and speeds. Past the record, both go on at their last speeds."""
    time = np.append(pair["t"], pair["t"].iloc[-1] + AFTER) - pair["t"].iloc[0]
    first = pair["v_lead"].iloc[0]
    follow = pair["v_follow"].fillna(first)
    speeds = {seat: np.append(v, v.iloc[-1]) for seat, v in (("follower", follow), ("lead", pair["v_lead"]))}
    driven = {seat: np.append(0.0, np.cumsum(np.diff(time) * (v[1:] + v[:-1]) / 2)) for seat, v in speeds.items()}
    gap = pair["gap"].fillna(STAND_OFF + TIME_GAP * first).iloc[0]
    return time, {"follower": START + driven["follower"], "lead": START + LENGTH + gap + driven["lead"]}, speeds


def scenario(pair: pd.DataFrame, seat: str, taken_over: float) -> Scenario:
    """The other car does as it did. From `taken_over` (s on the pair's clock) the ego wants its driver's speed then."""
    time, places, speeds = courses(pair)
    recordings = {name: [[t, x, 0.0, 0.0] for t, x in zip(time, xs, strict=True)] for name, xs in places.items()}
    held = max(taken_over - pair["t"].iloc[0], 0.0)
    wanted = speeds[seat][time >= held - 1e-6].max() if seat == "follower" else np.interp(held, time, speeds[seat])
    start = {"recording": recordings[seat], "hold_until": held} if held else {"s": places[seat][0]}
    (other,) = recordings.keys() - {seat}
    return Scenario.model_validate(
        {
            "name": f"{pair['event'].iloc[0]}_{seat}",
            "duration": min(time[-1], max(held, time[-2]) + AFTER * (pair["kind"].iloc[0] != "calm")),
            "road": {"lanes": 1, "length": 800},
            "ego": {"lane": 0, "speed": speeds[seat][0], "target_speed": wanted, **start},
            "actors": {other: {"recording": recordings[other], "shape": "car", "size": [LENGTH, 1.8]}},
        }
    )


def cases(folder: Path) -> Iterator[tuple[str, str, Scenario]]:
    for source in ("hundred_car", "quadris"):
        for (_, kind), pair in pd.read_csv(folder / source / "pairs.csv").groupby(["event", "kind"]):
            if kind == "calm":
                yield "Calm following, watched", source, scenario(pair, "follower", 0.0)
                continue
            yield "Follower, from the start", source, scenario(pair, "follower", -np.inf)
            if pair["gap"].notna().all():
                yield f"Follower, from {LATE:g} s before", source, scenario(pair, "follower", -LATE)
                yield f"Lead, from {LATE:g} s before", source, scenario(pair, "lead", -LATE)


def tried(seat: str, source: str, case: Scenario, seed: int) -> list[dict]:
    rows = [run_episode(EmbeddedSimulator(), case, make(), Sensors(), seed) for make in AGENTS.values()]
    lost = [row["collided"] or row["off_road"] for row in rows]
    avoidable = not all(lost) or is_avoidable(case, Sensors())
    common = {"seat": seat, "case": f"{source} {case.name}", "avoidable": avoidable}
    return [row | common | {"agent": name, "lost": one} for name, row, one in zip(AGENTS, rows, lost, strict=True)]


def line(rows: pd.DataFrame) -> dict[str, str]:
    own, is_calm = rows[rows["agent"] == next(iter(AGENTS))], rows["seat"].iloc[0].startswith("Calm")
    failures = rows["intervened"] if is_calm else rows["lost"] & rows["avoidable"]
    counts = {name: str(failures[rows["agent"] == name].sum()) for name in AGENTS}
    return {"Cases": str(len(own)), "Avoidable": "" if is_calm else str(own["avoidable"].sum()), **counts}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", nargs="?", type=Path, default=SHARED / "data" / "crashes")
    parser.add_argument("--seed", type=int, default=SEED, help="of the sensors' noise; only the default is published")
    parser.add_argument("--every", type=int, default=1, help="run one case in so many, and publish nothing")
    options = parser.parse_args()
    if not options.folder.exists():
        print(f"No crash data at {options.folder}: its figures stay as they are.")
        return
    first, *rest = [(*case, options.seed) for case in cases(options.folder)][:: options.every]
    found = [tried(*first)]  # loads the kernels before the workers fork
    with multiprocessing.Pool() as pool:
        rows = pd.DataFrame([row for some in found + pool.starmap(tried, rest, 4) for row in some])
    lost = rows[rows["lost"] & rows["avoidable"] & (rows["agent"] != "`aeb`")]
    print(lost[["agent", "seat", "case", "impact_speed", "at_fault", "off_road"]].round(1).to_string(index=False))
    text = table({seat: line(some) for seat, some in rows.groupby("seat", sort=False)})
    if options.seed == SEED and options.every == 1:
        publish(PAGE, "real crashes", text)
        avoidable = rows[rows["avoidable"] & ~rows["seat"].str.startswith("Calm")].groupby("agent", sort=False)["lost"]
        own, _, plain = avoidable.sum()
        text = (
            f"- Real rear-end crashes and near-crashes, from either seat: it loses {own} of {avoidable.size().iloc[0]}"
        )
        publish("README.md", "crashes", f"{text} avoidable cases, and plain AEB {plain}.")
    else:
        print(text)


if __name__ == "__main__":
    main()
