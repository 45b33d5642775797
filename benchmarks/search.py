"""How many episodes the failure search needs to find a rare collision, beside random sampling of the same ranges."""

import contextlib
import io
import statistics
import tempfile
from pathlib import Path

from closecall.analysis import load_episodes
from closecall.runner import main as closecall

SEEDS = 10
LIMIT = 400  # episodes; a search that finds nothing counts as this many

CASE = """\
name: braking_lead
duration: 7
road: {lanes: 1, length: 400}
ego: {s: 20, speed: 15}
actors:
  lead: {s: 60, speed: 15, actions: [{at: 1, change_speed: {to: 0, rate: 4}}]}
"""
RANGES = {
    "ego.speed": (8, 19),
    "road.friction": (0.7, 1.0),
    "actors.lead.s": (40, 90),
    "actors.lead.speed": (10, 25),
    "actors.lead.actions.0.change_speed.rate": (1, 6),
}


def search(folder: Path, sampler: str, seed: int) -> tuple[int, int]:
    """The episodes spent, and the collisions among them."""
    out = folder / f"{sampler}{seed}"
    command = [f"scenario_file={folder / 'case.yaml'}", "agent=aeb", f"seed={seed}", f"out={out}"]
    command += [f"scenario.{key}=interval({low},{high})" for key, (low, high) in RANGES.items()]
    command += [f"search.sampler={sampler}", f"search.trials={LIMIT}", "search.finds=1", "search.round=1"]
    with contextlib.redirect_stdout(io.StringIO()), contextlib.redirect_stderr(io.StringIO()) as said:
        status = closecall([*command, "keep_steps=none", "avoidable=false", "report=false", "workers=0"])
    if status:
        raise SystemExit(said.getvalue())
    episodes = load_episodes(out)
    return len(episodes), int(episodes.collided.sum())


def main() -> None:
    print(f"aeb behind a braking car, default sensors: episodes to the first collision, seeds 0 to {SEEDS - 1}\n")
    with tempfile.TemporaryDirectory() as name:
        (Path(name) / "case.yaml").write_text(CASE)
        for sampler in ("tpe", "random"):
            spent, found = zip(*(search(Path(name), sampler, seed) for seed in range(SEEDS)), strict=True)
            print(f"{sampler:6}  median {statistics.median(spent):5.1f}  each {list(spent)}", end="")
            print(f"  ({sum(found)} collisions in {sum(spent)} episodes)", flush=True)


if __name__ == "__main__":
    main()
