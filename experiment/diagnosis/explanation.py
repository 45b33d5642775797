"""`closecall.explain`: the story of one episode, and the stage that lost it. It is kept beside the episode."""

import json
import os
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

import numpy as np

from ...agents.base import Agent
from ...core.errors import InputError
from ..storage import store
from ..storage.steplog import read_log
from .blame import losing_stage
from .moments import TITLES, moments_ahead, moments_in, threat_of
from .runs import Recorder, is_lost, is_same, stored_row, stored_run, stored_scenario

FORMAT = 1
VERDICTS = {
    "car": "Lost by the car: it braked far less than it was asked to.",
    "perception": "Lost by perception.",
    "prediction": "Lost by prediction.",
    "planner": "Lost by the planner.",
    "none": "No stage lost it: once the threat had begun and could be seen, no escape was left.",
}


class Explanation(NamedTuple):
    """Printed, it tells all this in a few lines."""

    episode_id: str
    outcome: str  # in words
    threat: str | None  # the body that was hit, or that came nearest
    moments: dict[str, float | None]  # s; None for one that never came
    stage: str | None  # a key of `VERDICTS`; None if the episode was not lost, or cannot be driven again
    reruns: dict[str, bool]  # whether it is lost with each part swapped
    note: str = ""  # why no stage is named

    def lines(self) -> list[str]:
        """The verdict, and what it rests on."""
        reruns = "; ".join(f"with {title}, {'lost' if lost else 'won'}" for title, lost in self.reruns.items())
        return [
            line for line in (VERDICTS.get(self.stage or ""), reruns and f"Driven again: {reruns}.", self.note) if line
        ]

    def __str__(self) -> str:
        order = sorted(self.moments.items(), key=lambda moment: np.inf if moment[1] is None else moment[1])
        times = [f"{'never' if time is None else f'{time:.2f} s':>9}  {TITLES[name]}" for name, time in order]
        return "\n".join([self.outcome, *times, *self.lines()])


def explain(out: "str | os.PathLike[str]", episode_id: str) -> Explanation:
    """Of an episode in a result folder. A lost one is driven again, so its agent must be importable."""
    folder = Path(out).expanduser()
    return explained(folder, stored_row(folder, episode_id))


def explained(out: Path, row: store.Row) -> Explanation:
    log, again, note, run = store.steps_path(out, row["episode_id"]), Recorder(), "", None
    try:
        run = stored_run(out, row)
        if not is_same(row, run.drive([again])):
            run, note = None, "Driven again it ends otherwise: the code has changed, or the agent is not repeatable."
    except InputError as error:
        note = f"It was not driven again: {error}."
    if not (run or store.is_whole(log)):
        raise InputError(f"episode {row['episode_id']} has no step log. {note}")
    stage, frames = (again.stage, again.frames) if run else read_log(log)
    frames = list(frames)
    threat = threat_of(frames, int(np.argmin([frame.clearance for frame in frames])))
    threat *= row["collided"] or not row["off_road"]
    moments: dict[str, float | None] = {}
    with suppress(InputError):  # its map is on a server, or its files have gone
        moments = moments_ahead(stored_scenario(out, row["episode_id"]), threat)
    moments |= moments_in(stage, frames, threat, moments.get("began") or 0.0)
    moments = {name: time and round(time, 3) for name in TITLES if (time := moments.get(name, np.nan)) == time}
    blamed, reruns = None, dict[str, bool]()
    if run and is_lost(row) and isinstance(run.setup.new_agent(), Agent):
        blamed, reruns = losing_stage(run, frames)
    elif run and is_lost(row):
        note = "This agent has none of our stages, so only the truth is shown."
    name = stage.names[threat] if threat else None
    found = Explanation(row["episode_id"], _outcome(row, name), name, moments, blamed, reruns, note)
    with suppress(OSError), store.replacing(explanation_path(out, found.episode_id)) as file:  # it may be read-only
        file.write(json.dumps({"format": FORMAT, **found._asdict()}).encode() + b"\n")
    return found


def explanation_path(out: Path, episode_id: str) -> Path:
    return out / "explanations" / store.config_path(out, episode_id).name


def stored_explanations(out: Path) -> dict[str, Explanation]:
    """By episode id. One that cannot be read counts as not yet made."""
    found = {}
    for path in (out / "explanations").glob("*.json"):
        with suppress(OSError, ValueError, TypeError, KeyError):
            fields = json.loads(path.read_bytes())
            if fields["format"] <= FORMAT:
                found[path.stem] = Explanation(*(fields[name] for name in Explanation._fields))
    return found


def _outcome(row: store.Row, threat: str | None) -> str:
    title = f"{row['agent']} on {row.get('case') or row['scenario']}, seed {row['seed']}"
    if row["collided"]:
        return f"{title}: hit {threat} at {row['impact_speed']:.1f} m/s."
    if row["off_road"]:
        return f"{title}: left the road."
    return f"{title}: clear" + (f", {row['min_clearance']:.2f} m from {threat}." if threat else ".")
