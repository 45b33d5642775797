"""Compares the player with esmini's traces of the same files. `benchmarks/openscenario.py` prints the same."""

import csv
import json
import math
from itertools import combinations
from pathlib import Path

import numpy as np

from closecall.core.geometry import overlap
from closecall.core.specs import STEP
from closecall.scenarios.importers.openscenario import read_storyboard
from closecall.scenarios.schema import Scenario
from closecall.sim.traffic.storyboard.player import Player

SLACK = 2  # steps in time


def runs(folder):
    with Path(folder, "traces", "index.csv").open() as index:
        return list(csv.DictReader(index))


def compare(folder, run):
    """Each entity's greatest distance from its trace, in m, and the error in the time of the first collision."""
    file, parameters = str(Path(folder, run["scenario"])), json.loads(run["parameters"])
    player = Player(read_storyboard(Scenario(name="trace", openscenario=file, parameters=parameters)))
    paths, hit = {entity.name: [] for entity in player.entities}, math.inf
    for step in range(round(float(run["last_sample"]) / STEP) + 2 * SLACK):
        for entity in player.entities:
            paths[entity.name].append(complex(entity.x, entity.y))
        pairs = combinations([entity for entity in player.entities if entity.present], 2)
        if hit == math.inf and any(abs(a.x - b.x) + abs(a.y - b.y) < 40 and overlap(a.box, b.box) for a, b in pairs):
            hit = step * STEP
        player.step()
    errors = dict.fromkeys(paths, 0.0)
    with Path(folder, "traces", run["trace"]).open() as trace:
        for row in csv.DictReader(trace):
            step = round(float(row["time"]) / STEP)
            near = paths[row["entity"]][max(step - SLACK, 0) : step + SLACK + 1]
            between = np.interp(np.linspace(0, len(near) - 1, 41), range(len(near)), near)
            error = np.abs(between - complex(float(row["x"]), float(row["y"]))).min()
            errors[row["entity"]] = max(errors[row["entity"]], error)
    theirs = float(run["collision_time"] or math.inf)
    return errors, 0.0 if hit == theirs else abs(hit - theirs)
