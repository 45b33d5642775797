"""Runs episodes one after another on one simulator, and writes their files."""

import json
import traceback
from contextlib import suppress
from pathlib import Path
from typing import Any, NamedTuple

from ...core.errors import InputError, LeftOut, SimulatorError
from ...core.messages import Control, Observation, Truth
from ...core.specs import Sensors
from ...scenarios.schema import Scenario
from ...sim.interface import Simulator, Start
from ..configuration import components
from ..configuration.settings import Options
from ..episode import run_episode
from ..frames import Frame, Stage, Watcher
from ..storage import store
from ..storage.steplog import StepLog
from ..storage.store import Row
from .identity import digest
from .jobs import Episode
from .watchdog import Pulse


class Outcome(NamedTuple):
    row: Row
    simulator_failed: bool = False


def wants_steps(row: Row, options: Options) -> bool:
    failed = row["status"] != "ok" or row["collided"] or row["off_road"]
    return options.keep_steps == "all" or (options.keep_steps == "failures" and failed)


def wants_label(row: Row, options: Options) -> bool:
    """Whether `avoidable` is due. Its proof is a drive on the embedded simulator, so it says nothing of another.

    Among SUMO's traffic there is none: its drivers make room for an ego that does nothing.
    """
    return options.avoidable and row["collided"] and row["sim"] == "embedded" and "traffic_speed" not in row


class Executor:
    """Whatever an episode raises becomes its row. Failing to write to `out` raises OSError."""

    def __init__(
        self, out: Path, options: Options, server: tuple[str, int] | None, pulse: Pulse, view: Any = None
    ) -> None:
        self._out, self._options, self._pulse, self._view = out, options, pulse, view
        self._address = {"host": server[0], "port": server[1]} if server else {}
        self._simulator: Simulator | None = None
        self._built_from: dict[str, Any] | None = None
        self._labels: dict[str, bool] = {}
        self.last_error: BaseException | None = None  # behind the latest row that has no result

    def run(self, episode: Episode) -> Outcome:
        if isinstance(episode.scenario, InputError):
            self.last_error = episode.scenario
            return Outcome(episode.failed(str(episode.scenario)))
        self._pulse.beat()
        with store.replacing(store.config_path(self._out, episode.id)) as file:
            file.write(json.dumps(episode.config(), default=str).encode() + b"\n")
        log = _Log()
        outcome = self._attempt(episode, episode.scenario, log)
        if log.frames and wants_steps(outcome.row, self._options):
            with store.replacing(store.steps_path(self._out, episode.id)) as file:
                log.write(file)
        return outcome

    def close(self) -> None:
        simulator, self._simulator, self._built_from = self._simulator, None, None
        if simulator is not None:
            with self._pulse.slow(), suppress(SimulatorError):  # a lost server has nothing left to release
                simulator.close()

    def _attempt(self, episode: Episode, scenario: Scenario, log: "_Log") -> Outcome:
        setup, report = episode.setup, store.traceback_path(self._out, episode.id)
        watchers: list[Watcher] = [] if self._options.keep_steps == "none" else [log]
        if self._view:
            watchers.append(_Titled(self._view, f"{scenario.name} · {episode.columns['agent']}"))
        try:
            # A new agent each time: one that forgets to reset something cannot make results depend on their order.
            agent = setup.new_agent() if setup.instance is None else setup.instance
            simulator = _Watched(self._simulator_for(setup.sim), self._pulse)
            measured = run_episode(simulator, scenario, agent, setup.sensors, episode.columns["seed"], watchers)
            row = {**measured, **episode.columns, "status": "ok"}
            if wants_label(row, self._options):
                row["avoidable"] = self._is_avoidable(scenario, setup.sensors)
        except SimulatorError as error:
            self.last_error = error
            self.close()
            return Outcome(episode.failed(str(error)), simulator_failed=True)
        except InputError as error:
            self.last_error = error
            return Outcome(episode.failed(str(error), "skipped" if isinstance(error, LeftOut) else "error"))
        except (Exception, SystemExit) as error:
            _pass_on_interrupt(error)
            self.last_error = error
            with store.replacing(report) as file:
                file.write(traceback.format_exc().encode(errors="backslashreplace"))
            return Outcome(episode.failed(f"{type(error).__name__}: {error}"))
        report.unlink(missing_ok=True)
        return Outcome(row)

    def _simulator_for(self, settings: dict[str, Any]) -> Simulator:
        if self._simulator is None or settings != self._built_from:
            self.close()
            with self._pulse.slow():
                self._simulator = components.build(settings | self._address, "sim")
            self._built_from = settings
            if self._view:
                self._view.camera = getattr(self._simulator, "camera_image", None)
        return self._simulator

    def _is_avoidable(self, scenario: Scenario, sensors: Sensors) -> bool:
        from ..avoidability.search import is_avoidable

        key = digest(scenario.model_dump_json(), sensors.model_dump_json())
        if key not in self._labels:  # the same for every agent and seed, and a "no" costs several episodes' time
            with self._pulse.slow():
                self._labels[key] = is_avoidable(scenario, sensors)
        return self._labels[key]


def _pass_on_interrupt(error: BaseException | None) -> None:
    """A signal that lands inside compiled code comes out wrapped in another exception."""
    while error is not None:
        if isinstance(error, KeyboardInterrupt):
            raise error
        error = error.__context__


class _Log(StepLog):
    """A step log that knows whether there is anything to write."""

    frames = 0

    def show(self, frame: Frame) -> None:
        super().show(frame)
        self.frames += 1


class _Titled(NamedTuple):
    """A view whose title also names the agent."""

    view: Watcher
    title: str

    def begin(self, stage: Stage) -> None:
        self.view.begin(stage._replace(title=self.title))

    def show(self, frame: Frame) -> None:
        self.view.show(frame)


class _Watched(NamedTuple):
    """A simulator that beats the pulse at each step."""

    simulator: Simulator
    pulse: Pulse

    def reset(self, scenario: Scenario, sensors: Sensors, seed: int) -> Start:
        with self.pulse.slow():
            return self.simulator.reset(scenario, sensors, seed)

    def step(self, control: Control) -> tuple[Observation, Truth]:
        self.pulse.beat()
        return self.simulator.step(control)

    def close(self) -> None:
        self.simulator.close()
