"""Frames a second that the live view draws at 1280 x 720 with every layer on. Real time is 20.

Uses a real window if there is a display, and SDL's dummy driver otherwise.
"""

import os
import sys
import time
from contextlib import closing
from importlib.resources import files

import numpy as np
import yaml
from hydra.utils import instantiate

from closecall.core.specs import Sensors
from closecall.experiment.episode import run_episode
from closecall.scenarios.loading import load_scenario, parse_scenario
from closecall.sim.embedded import EmbeddedSimulator
from closecall.viewer.controls import Controls
from closecall.viewer.painter import Painter
from closecall.viewer.window import Window

CONF = files("closecall.conf")
CAMERA = np.random.default_rng(0).integers(0, 255, (270, 480, 3), np.uint8)


class Timer:
    """A watcher that draws every step as the live view does, without waiting for the clock."""

    def __init__(self, window):
        self.window = window

    def begin(self, stage):
        self.painter, self.costs = Painter(stage, self.window.controls), []

    def show(self, frame):
        started = time.thread_time()
        self.painter.history.add(frame)
        self.window.events()
        self.window.show(self.painter, frame, CAMERA)
        self.costs.append(time.thread_time() - started)


def traffic():
    cars = {f"car {i}": {"lane": i % 3, "s": 70.0 + 15 * (i // 3), "speed": 20.0} for i in range(21) if i != 7}
    return parse_scenario({"name": "20 cars", "ego": {"lane": 1, "s": 100.0, "speed": 20.0}, "actors": cars}, "traffic")


def main():
    if sys.platform == "linux" and not (os.environ.get("DISPLAY") or os.environ.get("WAYLAND_DISPLAY")):
        os.environ.setdefault("SDL_VIDEODRIVER", "dummy")
    shipped = ["tunnel", "brick_wall", "obstacle_avoidance", "side_cut_in", "rear_end", "rear_end"]
    scenarios = [*(load_scenario(CONF / "scenario" / f"{name}.yaml") for name in shipped), traffic()]
    agents = ["speed_control", "speed_control", "potential_field", "cams", "cams", "guardian", "guardian"]
    print(f"{'scenario':20}{'agent':17}frames a CPU second: median, slowest 1%")
    with closing(Window((1280, 720), Controls(), "Set SDL_VIDEODRIVER=dummy.")) as window:
        for scenario, name in zip(scenarios, agents, strict=True):
            agent, timer = instantiate(yaml.safe_load((CONF / "agent" / f"{name}.yaml").read_text())), Timer(window)
            run_episode(EmbeddedSimulator(), scenario, agent, Sensors(), 0, [timer])
            median, slow = 1 / np.percentile(timer.costs[1:], [50, 99])  # the first frame loads kernels
            print(f"{scenario.name:20}{name:17}{median:27.0f}{slow:12.0f}")


if __name__ == "__main__":
    main()
