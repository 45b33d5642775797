"""The shield over `cruise`, and over three bad drivers."""

import argparse
from pathlib import Path

from pages import publish, rate, table
from runs import PAGE, Runs, avoided

SHIELD = "agent=shield"
DRIVERS = {"Swerves at neighbours": "Swerver", "Holds full throttle": "Racer", "Acts at random": "Dicer"}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("out", nargs="?", type=Path, default=Path("results/shield"))
    parser.add_argument("--scale", type=int, default=1, help="multiplies the number of cases")
    options = parser.parse_args()
    runs, scale = Runs(options.out), options.scale
    threats, benign = runs.judged(SHIELD, "threats", 810 * scale), runs.of(SHIELD, "benign", 810 * scale)
    cells = {
        f"% avoided, of {threats['avoidable'].sum()} avoidable `threats`": rate(avoided(threats)),
        f"% untouched, of {len(benign)} `benign`": rate(benign["shielded_time"] == 0),
        "Harm": str(threats["harm"].sum() + benign["failed"].sum()),
    }
    publish(PAGE, "shield", table({"`cruise`, shielded": cells}))
    lines = {}
    for name, driver in DRIVERS.items():
        settings = f"agent._target_=bad_drivers.{driver}", f"{SHIELD} +agent.driver._target_=bad_drivers.{driver}"
        alone, shielded = (runs.of(setting, "benign", 72 * scale)["failed"] for setting in settings)
        lines[name] = {"Cases": str(len(alone)), "Failures alone": str(alone.sum()), "Shielded": str(shielded.sum())}
    publish(PAGE, "bad drivers", table(lines))


if __name__ == "__main__":
    main()
