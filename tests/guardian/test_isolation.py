"""Nothing that a user's code does to what it is handed reaches the shield, the truth or another episode."""

import numpy as np
import pytest
from support import IDEAL, drive, scenario

from closecall.agents.cruise import Cruise
from closecall.agents.guardian import Guardian, Shield
from closecall.core.errors import InputError
from closecall.core.messages import Control
from closecall.core.specs import Sensors

CASE = scenario(
    22.0,
    4.0,
    road={"lanes": 2, "curvature": 0.003},
    obstacles={"parked": {"lane": 1, "s": 170.0}, "known": {"lane": 0, "s": 175.0, "mapped": True}},
)


def wreck(message):
    """Overwrite every array and table that a message leads to."""
    if isinstance(message, np.ndarray):
        message[...] = 0
    elif isinstance(message, dict):
        message.clear()
    elif isinstance(message, tuple):
        for part in message:
            wreck(part)
    elif hasattr(message, "model_dump"):
        wreck(tuple(vars(message).values()))


class Coaster(Cruise):
    """An `Agent`, so that a shield shares its scene."""

    def __init__(self, touch=lambda message: None):
        super().__init__()
        self._touch = touch

    def reset(self, mission):
        super().reset(mission)
        self._mission = mission

    def step(self, observation):
        self._touch((self._mission, observation))
        return Control(0.1)


class Answers:
    def __init__(self, answer):
        self._answer = answer

    def reset(self, mission):
        pass

    def step(self, observation):
        return self._answer


def outcome(agent, sensors):
    row, seen = drive(CASE, agent, sensors)
    return row | {"cpu_time": 0, "truth": [frame.truth.bodies.tobytes() for frame in seen.frames]}


@pytest.mark.parametrize("sensors", [IDEAL, Sensors(), Sensors(delay=0.1)], ids=["ideal", "rays", "late"])
@pytest.mark.parametrize("wrap", [Shield, lambda driver: driver], ids=["shielded", "alone"])
def test_a_driver_that_wrecks_its_messages_changes_nothing(wrap, sensors):
    before, polite = outcome(Guardian(), sensors), outcome(wrap(Coaster()), sensors)
    assert outcome(wrap(Coaster(wreck)), sensors) == polite
    assert outcome(Guardian(), sensors) == before


def test_a_reward_that_wrecks_its_transition_changes_nothing():
    gymnasium = pytest.importorskip("gymnasium")

    def last_step(touch):
        env = gymnasium.make("closecall:CloseCall-v0", scenario=CASE, shield=True, reward=lambda step: touch(step) or 0)
        env.reset(seed=0)
        while not any((step := env.step(np.float32([0.1, 0.0])))[2:4]):
            pass
        return repr(step)

    assert last_step(wreck) == last_step(lambda step: None)


@pytest.mark.parametrize("answer", [(0.5, 0.1), np.zeros(2), None, {"throttle": 1, "brake": 0, "steer": 0}, "100", 0.5])
@pytest.mark.parametrize("wrap", [Shield, lambda driver: driver], ids=["shielded", "alone"])
def test_a_wrong_answer_names_the_driver_and_what_it_must_return(wrap, answer):
    with pytest.raises(InputError, match=r"Answers.step returned .*Control\(throttle, brake, steer\)"):
        drive(CASE, wrap(Answers(answer)), IDEAL)


def test_three_numbers_are_controls():
    assert drive(CASE, Shield(Answers(np.array([0.0, 1.0, 0.0]))), IDEAL)[0]["final_speed"] == 0.0
