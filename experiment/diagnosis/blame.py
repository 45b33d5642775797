"""Which stage lost a case, found by driving it again with one part swapped at a time.

What differs from the built-in stack is put back first, since the truth is so much better than any real stage that it
would also cover for a fault elsewhere.
"""

from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import yaml

from ...agents.guardian import Guardian, Shield
from ...core.specs import Sensors, Vehicle
from ...scenarios.schema import Deviation
from ..avoidability.search import is_avoidable
from ..configuration import components
from ..frames import Frame
from .moments import final_contact
from .runs import Run, is_lost

WEAK = 0.7  # share of the braking that the pedal asks for, below which the car itself is suspect
TAKE_OVER = 3.0  # s before a contact in traffic: enough to stop from 90 km/h, and too little to be somewhere else
_CONF = Path(__file__).parents[2] / "conf"
_ORACLE = {"_target_": "closecall.experiment.oracle.Oracle"}
_NOT_PLANNING = ("perception", "prediction", "driver")  # of an agent's keys


class Swap(NamedTuple):
    title: str
    stage: str  # that is at fault if this is the first to win; empty if it is only of interest
    run: Run
    is_truth: bool = False


def losing_stage(run: Run, frames: Sequence[Frame] = ()) -> tuple[str, dict[str, bool]]:
    """Of a lost case: `car`, `perception`, `prediction`, `planner` or `none`; and whether each swap was lost too."""
    swaps = list(_swaps(run, frames))
    lost = {swap.title: is_lost(swap.run.drive()) for swap in swaps}
    winner = next((swap for swap in swaps if swap.stage and not lost[swap.title]), None)
    if winner and not winner.is_truth:
        return winner.stage, lost
    # The truth reaches round corners and into the future, so it wins cases that no real stage could.
    usual = run.setup.sensors if run.setup.sensors.ideal else Sensors()
    if not run.scenario.traffic and not is_avoidable(run.scenario, usual):
        return "none", lost
    return winner.stage if winner else "planner", lost


def _swaps(run: Run, frames: Sequence[Frame]) -> Iterator[Swap]:
    agent, _, sensors, _, stages, _ = run.setup
    kind = type(components.build(agent, "agent"))
    if _braked_weakly(frames) and run.scenario.ego.deviation != Deviation():
        ego = run.scenario.ego.model_copy(update={"deviation": Deviation()})
        yield Swap("the nominal car", "car", run._replace(scenario=run.scenario.model_copy(update={"ego": ego})))
    if run.scenario.traffic and frames and final_contact(frames):
        # Traffic answers the ego, so a drive that differed from the start would win by never meeting this threat.
        until = frames[-1].truth.time - TAKE_OVER
        run = run._replace(lead_in=tuple(frame.control for frame in frames if frame.truth.time < until))
    is_guarded = issubclass(kind, Guardian)
    usual = _config("agent", "shield" if issubclass(kind, Shield) else "guardian") if is_guarded else {}
    kept = {key: value for key, value in agent.items() if key in _NOT_PLANNING}
    restored = {
        "perception": _without(run, "perception", "perception", usual).swapped(sensors=_usual(sensors)),
        "prediction": _without(run, "predictor", "prediction", usual),
        "planner": _without(run, "planner", "", {}).swapped(agent=usual | kept if is_guarded else agent),
    }
    for stage, other in restored.items():
        if other.setup != run.setup:
            yield Swap(f"the built-in {stage}" + " and sensors" * (other.setup.sensors != sensors), stage, other)
    seeing = _without(run, "perception", "", {}).swapped(sensors=Sensors(ideal=True))
    if seeing.setup.stages != stages or not sensors.ideal:
        yield Swap("true perception", "perception", seeing, True)
    if "predictor" in kind.REPLACEABLE and not run.scenario.traffic:
        knowing = seeing.swapped(stages=seeing.setup.stages | {"predictor": _ORACLE})
        yield Swap("true perception and prediction", "prediction", knowing, True)
    if agent.get("steering"):
        yield Swap("braking only", "", run.swapped(agent=agent | {"steering": False}))


def _without(run: Run, stage: str, key: str, usual: dict[str, Any]) -> Run:
    """With no stage of the user's in one slot, and one group of the agent's keys as it is shipped."""
    agent = {name: value for name, value in run.setup.agent.items() if name != key}
    agent |= {key: usual[key]} if key in usual and key in run.setup.agent else {}
    return run.swapped(agent=agent, stages={name: one for name, one in run.setup.stages.items() if name != stage})


def _usual(sensors: Sensors) -> Sensors:
    return sensors if sensors.ideal else Sensors.model_validate(_config("sensors", "default"))


def _config(group: str, name: str) -> dict[str, Any]:
    return dict(yaml.safe_load((_CONF / group / f"{name}.yaml").read_bytes()))


def _braked_weakly(frames: Sequence[Frame]) -> bool:
    """Whether even the best of its firm braking fell well short. Brakes take a moment to build up."""
    asked = np.array([frame.control.brake for frame in frames]) * Vehicle().max_brake
    speeds = np.array([np.hypot(*frame.truth.bodies[["vx", "vy"]][0].item()) for frame in frames])
    given = -np.diff(speeds) / np.diff([frame.truth.time for frame in frames])
    is_firm = asked[:-1] > Vehicle().max_brake / 3
    return bool(is_firm.any() and given[is_firm].max() < WEAK * asked[:-1].max())
