"""The client's side of the CARLA tests."""

import contextlib

import yaml
from support import ROOT, Recorder

from closecall.core.specs import Sensors
from closecall.experiment.configuration.components import build
from closecall.experiment.episode import run_episode

PAPERS = {
    "tunnel": "speed_control",
    "brick_wall": "speed_control",
    "obstacle_avoidance": "potential_field",
    "side_cut_in": "cams",
    "rear_end": "cams",
}
TOWN04 = ROOT.parent / "shared" / "data" / "opendrive" / "Town04.xodr"


def configured(group, name, **changes):
    return build(yaml.safe_load((ROOT / "conf" / group / f"{name}.yaml").read_text("utf-8")) | changes, group)


def simulator_at(host, port, **changes):
    return contextlib.closing(configured("sim", "carla", host=host, port=port, **changes))


def drive(simulator, case, agent="cruise", sensors=None, seed=0):
    """The result columns and the recorded frames."""
    recorder = Recorder()
    driver = configured("agent", agent) if isinstance(agent, str) else agent
    return run_episode(simulator, case, driver, sensors or Sensors(), seed, [recorder]), recorder
