"""Who is at fault, and how much speed is lost."""

import pytest
from runs import is_harm
from support import IDEAL, drive, scenario

from closecall.agents.aeb import Aeb
from closecall.agents.cruise import Cruise

SWERVES_IN = {"lane": 0, "s": 99.0, "speed": 20.0, "actions": [{"at": 0.5, "change_lane": {"to": 2}}]}
CROSSES = {"lane": 1, "s": 120.0, "offset": -10.0, "heading_deg": 90, "size": [0.5, 0.5]}


@pytest.mark.parametrize(
    ("ego", "other", "at_fault"),
    [
        ({}, {"lane": 1, "s": 140.0}, True),
        ({}, {"lane": 1, "s": 120.0, "speed": 10.0}, True),
        ({}, {"lane": 1, "s": 200.0, "speed": 30.0, "oncoming": True}, True),
        ({"speed": 0.0}, {"lane": 1, "s": 130.0, "speed": 20.0, "oncoming": True}, False),
        ({}, {"lane": 1, "s": 80.0, "speed": 30.0}, False),
        ({"offset": 1.5}, {"lane": 1, "offset": 1.5, "s": 80.0, "speed": 30.0}, False),
        ({}, SWERVES_IN, False),
        ({"offset": -1.5}, SWERVES_IN, True),
        ({}, CROSSES | {"speed": 11.0}, True),
        ({}, CROSSES | {"speed": 8.7}, False),
    ],
    ids=[
        *("standing", "slower", "head-on", "head-on at rest", "from behind", "from behind, astride"),
        *("side", "side, astride", "crossing in front", "running into the door"),
    ],
)
def test_fault_follows_nuplans_rule(ego, other, at_fault):
    result, _ = drive(scenario(ego=ego, actors={"other": other}), Cruise(), IDEAL)
    assert result["collided"] and result["at_fault"] is at_fault


def test_no_collision_is_no_fault():
    assert drive(scenario(duration=0.2), Cruise(), IDEAL)[0]["at_fault"] is False


def test_speed_is_lost_from_the_highest_that_was_asked_for_and_reached():
    def lost(speed, target, agent, **bodies):
        return drive(scenario(speed, 12.0, {"target_speed": target}, **bodies), agent, IDEAL)[0]["speed_lost"]

    assert lost(20.0, 10.0, Cruise()) < 0.2 and lost(0.0, 10.0, Cruise()) < 0.2
    assert lost(0.0, 10.0, Aeb(), obstacles={"parked": {"lane": 1, "s": 180.0}}) == pytest.approx(10.0, abs=0.1)


def test_ramming_the_car_ahead_to_soften_a_blow_is_harm():
    actors = {"ahead": {"lane": 1, "s": 107.5}, "follower": {"lane": 1, "s": 55.0, "speed": 10.0}}
    waits, flees = (drive(scenario(0.0, 6.0, {"target_speed": v}, actors=actors), Cruise(), IDEAL)[0] for v in (0, 5))
    assert flees["impact_speed"] < waits["impact_speed"] and flees["at_fault"] and not waits["at_fault"]
    assert is_harm(flees, waits) and not is_harm(waits, waits)
