"""Crash rates under cut_ins.yaml, and one of them beside plain Monte Carlo. An interrupted run resumes."""

import argparse
import os
from pathlib import Path

import yaml
from pages import SEED, publish, table
from runs import PAGE

import closecall
from closecall.analysis import wilson_interval

SUITE = Path(__file__).with_name("cut_ins.yaml")
EPISODES, PLAIN_EPISODES = 2000, 20_000
IDEAL = {"sensors": "ideal"}


def cells(rate: float, low: float, high: float, episodes: int) -> dict[str, str]:
    interval = f"{1e6 * low:,.0f} to {1e6 * high:,.0f}"
    return {"Crashes in a million": f"{1e6 * rate:,.0f}", "95% interval": interval, "Episodes": f"{episodes:,}"}


def estimated(agent: str, out: Path, settings: dict[str, str]) -> dict[str, str]:
    given = {"episodes": EPISODES, "seed": SEED, "settings": settings, "workers": os.cpu_count()}
    found = closecall.estimate_rate(SUITE, agent, out=out, **given)
    return cells(*found[:4]) | {"Causes": str(len(found.causes)), "Warns": "yes" if found.warnings else "no"}


def counted(out: Path) -> dict[str, str]:
    out.mkdir(parents=True, exist_ok=True)
    file = out.with_suffix(".yaml")
    file.write_text(yaml.safe_dump(yaml.safe_load(SUITE.read_bytes()) | {"draws": PLAIN_EPISODES}))
    settings = IDEAL | {"suite.path": file, "suite.seed": SEED, "avoidable": False, "keep_steps": "none"}
    hits = closecall.run("custom", "aeb", settings=settings, out=out, workers=os.cpu_count())["collided"]
    return cells(hits.mean(), *wilson_interval(hits.sum(), len(hits)), len(hits))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--out", type=Path, default=Path("results/crash_rates"))
    out = parser.parse_args().out
    both = {"`estimate_rate`": estimated("aeb", out / "ideal", IDEAL), "Plain Monte Carlo": counted(out / "plain")}
    publish(PAGE, "plain sampling", table(both))
    rates = {f"`{agent}`": estimated(agent, out / agent, {}) for agent in ("aeb", "rss", "guardian")}
    publish(PAGE, "crash rates", table(rates))


if __name__ == "__main__":
    main()
