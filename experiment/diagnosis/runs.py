"""An episode that can be driven again, as it was stored or with a part swapped."""

import json
from collections import deque
from collections.abc import Sequence
from contextlib import closing
from pathlib import Path
from typing import Any, NamedTuple

from ...core.errors import InputError
from ...core.messages import Control, Observation, Truth
from ...core.specs import Sensors
from ...scenarios.loading import parse_scenario
from ...scenarios.schema import Scenario
from ...sim.embedded import EmbeddedSimulator
from ..configuration.settings import STAGES, checked
from ..episode import run_episode
from ..execution.jobs import Setup
from ..frames import Frame, Stage, Watcher
from ..storage.store import Row, attempts, config_path


class Run(NamedTuple):
    scenario: Scenario
    setup: Setup
    seed: int
    lead_in: tuple[Control, ...] = ()  # drive the first steps, while the agent only watches

    def drive(self, watchers: Sequence[Watcher] = ()) -> Row:
        with closing(_LedIn(self.lead_in)) as simulator:
            return run_episode(
                simulator, self.scenario, self.setup.new_agent(), self.setup.sensors, self.seed, watchers
            )

    def swapped(self, **parts: Any) -> "Run":
        """With other fields of its `Setup`."""
        return self._replace(setup=self.setup._replace(**parts))


class _LedIn(EmbeddedSimulator):
    def __init__(self, controls: Sequence[Control]) -> None:
        self._to_come = deque(controls)

    def step(self, control: Control) -> tuple[Observation, Truth]:
        observation, truth = super().step(self._to_come.popleft() if self._to_come else control)
        return observation._replace(engaged=False) if self._to_come else observation, truth


class Recorder:
    """A watcher that keeps every frame."""

    def begin(self, stage: Stage) -> None:
        self.stage, self.frames = stage, list[Frame]()

    def show(self, frame: Frame) -> None:
        self.frames.append(frame)


def is_lost(row: Row) -> bool:
    return bool(row.get("collided") or row.get("off_road"))


def is_same(row: Row, other: Row) -> bool:
    """Whether two drives ended alike."""
    ends = [(one.get("collided_with"), one["off_road"], one["sim_time"]) for one in (row, other)]
    return ends[0] == ends[1] and abs(row["distance"] - other["distance"]) < 0.01


def stored_rows(out: Path) -> dict[str, Row]:
    """The episodes that ran, by id."""
    return {row["episode_id"]: row for row in attempts(out) if row.get("status") == "ok"}


def stored_row(out: Path, episode_id: str) -> Row:
    if (row := stored_rows(out).get(episode_id)) is None:
        raise InputError(f"{out} has no episode {episode_id} that ran; see the first column of {out / 'episodes.csv'}")
    return row


def stored_config(out: str | Path, episode_id: str) -> dict[str, Any]:
    path = config_path(out, episode_id)
    try:
        return dict(json.loads(path.read_bytes()))
    except (OSError, ValueError, TypeError) as error:
        raise InputError(f"{path}: cannot read the episode's config: {getattr(error, 'strerror', error)}") from None


def stored_scenario(out: str | Path, episode_id: str) -> Scenario:
    return parse_scenario(stored_config(out, episode_id)["scenario"], str(config_path(out, episode_id)))


def stored_run(out: Path, row: Row) -> Run:
    """Raises InputError with the reason if it cannot be driven again here."""
    if row["sim"] != "embedded":
        raise InputError(f"it ran with sim={row['sim']}, and only the embedded simulator repeats a drive")
    if row.get("code_version", "").startswith("object+"):
        raise InputError("its agent was given as an object, which the folder does not hold")
    config, source = stored_config(out, row["episode_id"]), str(config_path(out, row["episode_id"]))
    stages = {name: config[name] for name in STAGES if name in config}
    setup = Setup(config["agent"], config["sim"], checked(Sensors, config["sensors"], source), (), stages)
    setup.new_agent()
    return Run(parse_scenario(config["scenario"], source), setup, config["seed"])
