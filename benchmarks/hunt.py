"""Finds the cases of `suite=anything` that an agent loses, shrinks each, and groups them by the stage at fault."""

import argparse
import multiprocessing
from collections.abc import Iterator
from contextlib import suppress
from functools import partial
from pathlib import Path

import pandas as pd
import yaml
from pages import ROOT

from closecall.core.errors import InputError
from closecall.core.specs import Sensors
from closecall.experiment.anything import plain_view_of_threat
from closecall.experiment.diagnosis.blame import losing_stage
from closecall.experiment.diagnosis.runs import Run, is_lost
from closecall.experiment.execution.jobs import Setup
from closecall.scenarios.loading import parse_scenario
from closecall.scenarios.schema import Scenario
from closecall.scenarios.suites import build_suite

# Keys whose defaults are simpler, in the order in which they are tried.
PLAINER = {
    "road": [
        ("roadside", "roadside_seed"),
        ("grade", "vertical_curves"),
        ("bank", "crown"),
        ("friction",),
        ("curvature",),
    ],
    "ego": [("deviation",)],
    "actors": [("askew_deg",), ("elevation",), ("shape",), ("height",), ("size",)],
}


def setup_of(agent: str) -> Setup:
    return Setup(yaml.safe_load((ROOT / "conf" / "agent" / f"{agent}.yaml").read_bytes()), {}, Sensors(), (), {})


def simpler(case: dict) -> Iterator[dict]:
    """The case with one thing taken away."""

    def without(fields: dict, keys: tuple) -> dict:
        return {key: value for key, value in fields.items() if key not in keys}

    for name in case["actors"] if len(case["actors"]) > 1 else ():
        yield case | {"actors": without(case["actors"], (name,))}
    for part in ("road", "ego"):
        yield from (case | {part: without(case[part], keys)} for keys in PLAINER[part] if case[part].keys() & keys)
    for name, body in case["actors"].items():
        for keys in (keys for keys in PLAINER["actors"] if body.keys() & keys):
            yield case | {"actors": case["actors"] | {name: without(body, keys)}}


def shrunk(scenario: Scenario, still_fails) -> dict:
    """Nothing more can be taken from it: it would no longer be a plain fault, or no longer fail."""

    def fails(case: dict) -> bool:
        with suppress(InputError):
            smaller = parse_scenario(case, "the shrunk case")
            return bool(plain_view_of_threat(smaller)) and still_fails(smaller)
        return False

    case = scenario.model_dump(mode="json", exclude_defaults=True)
    while smaller := next(filter(fails, simpler(case)), None):
        case = smaller
    return case


def tried(agents: list[str], seed: int, out: Path | None, index: int) -> list[dict]:
    """A row for each agent on one case. With `out`, a lost case is shrunk and written there."""
    (case,) = build_suite({"kind": "anything", "case": f"anything_{seed}_{index}"})
    rows = []
    for name in agents:
        run = Run(case.scenario, setup_of(name), case.seed)
        rows.append(row := run.drive() | {"agent": name, "case": case.key, "stage": None, **case.parameters})
        row["lost_when_ideal"] = is_lost(run.swapped(sensors=Sensors(ideal=True)).drive())
        if is_lost(row):
            row["stage"] = stage = losing_stage(run)[0]
            if out:
                write_shrunk(run, stage, out / name / stage / f"{case.key}.yaml")
    return rows


def write_shrunk(run: Run, stage: str, path: Path) -> None:
    def still_fails(smaller: Scenario) -> bool:
        other = run._replace(scenario=smaller)
        return is_lost(other.drive()) and losing_stage(other)[0] == stage

    path.parent.mkdir(parents=True, exist_ok=True)
    text = yaml.safe_dump(shrunk(run.scenario, still_fails), sort_keys=False, default_flow_style=None, width=120)
    path.write_text(f"# Lost by {stage}, with seed={run.seed}.\n{text}", encoding="utf-8")


def hunt(agents: list[str], seed: int, cases: int, out: Path | None = None, workers: int | None = None) -> pd.DataFrame:
    one = partial(tried, agents, seed, out)
    first = one(0)  # loads the kernels before the workers fork
    with multiprocessing.Pool(workers) as pool:
        return pd.DataFrame([row for rows in (first, *pool.map(one, range(1, cases), 4)) for row in rows])


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("agents", nargs="*", default=["guardian"])
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--cases", type=int, default=500)
    parser.add_argument("--workers", type=int)
    parser.add_argument("--out", type=Path, default=Path("results/hunt"), help="for the shrunk scenario files")
    options = parser.parse_args()
    rows = hunt(options.agents, options.seed, options.cases, options.out, options.workers)
    shown = ["case", "shape", "bodies", "ego_speed", "threat_speed", "impact_speed", "off_road"]
    for (agent, stage), lost in rows.groupby(["agent", "stage"]):
        print(f"\n{agent}: {len(lost)} of {options.cases} lost by {stage}, shrunk in {options.out / agent / stage}")
        print(lost[shown].round(1).to_string(index=False))
    print(f"\n{rows['stage'].count()} of {len(rows)} episodes were lost", end=", ")
    print(f"and {rows['lost_when_ideal'].sum()} with sensors=ideal.")


if __name__ == "__main__":
    main()
