"""Helpers that tests in every area share."""

from pathlib import Path

import pytest
import yaml

from closecall.core.specs import Sensors
from closecall.experiment.episode import run_episode
from closecall.scenarios.schema import Scenario
from closecall.scenarios.suites import build_suite
from closecall.sim.embedded import EmbeddedSimulator
from closecall.sim.traffic.opening import rehearse, set_up

ROOT = Path(__file__).resolve().parent.parent
CASES = ROOT / "tests" / "cases"
IDEAL = Sensors(ideal=True)


class Recorder:
    """A watcher that keeps every frame."""

    def begin(self, stage):
        self.stage, self.frames = stage, []

    def show(self, frame):
        self.frames.append(frame)

    def ego(self, field):
        return [float(frame.truth.bodies[0][field]) for frame in self.frames]


def scenario(speed=20.0, duration=5.0, ego=None, **fields):
    """A scenario with the ego in lane 1 at s = 100."""
    ego = {"lane": 1, "s": 100.0, "speed": speed, **(ego or {})}
    return Scenario.model_validate({"name": "test", "duration": duration, "ego": ego, **fields})


def shipped(name, **sections):
    """A scenario of conf/scenario, with keys of its sections replaced."""
    fields = yaml.safe_load((ROOT / "conf" / "scenario" / f"{name}.yaml").read_text())
    for section, changes in sections.items():
        fields[section] = {**fields.get(section, {}), **changes} if isinstance(changes, dict) else changes
    return Scenario.model_validate(fields)


def shipped_suite(name, **settings):
    """A suite of conf/suite, with some settings replaced."""
    return build_suite(yaml.safe_load((ROOT / "conf" / "suite" / f"{name}.yaml").read_text()) | settings)


def drive(case, agent, sensors=None, seed=0):
    """The result columns and the recorded frames of one embedded episode."""
    recorder = Recorder()
    return run_episode(EmbeddedSimulator(), case, agent, sensors or Sensors(), seed, [recorder]), recorder


def play(case):
    """A scenario's traffic at every step, with an ego that does nothing."""
    return rehearse(set_up(case))


def outside(name):
    """A public data file that is kept beside the repository; the test is skipped without it."""
    path = ROOT.parent / "shared" / "data" / name
    if not path.exists():
        pytest.skip(f"{name} is absent")
    return str(path)
