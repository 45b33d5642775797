import numpy as np
import pytest
import yaml
from support import CASES, IDEAL, drive

from closecall.agents.cruise import Cruise
from closecall.agents.guardian import Guardian
from closecall.scenarios.loading import dump_scenario, load_scenario, parse_scenario
from closecall.scenarios.roads import road_of

WEST = CASES / "files" / "heading_west.yaml"


@pytest.fixture
def turned(tmp_path):
    """The westward file, turned about the ego's start, and with other keys."""

    def load(angle, ego=None, **keys):
        case = yaml.safe_load(WEST.read_text()) | keys
        case["ego"] |= ego or {}
        for body in (case["ego"], case["actors"]["lead"]):
            for row in body["recording"]:
                place = (row[1] - 400) * np.exp(1j * angle)
                row[1:] = 400 + float(place.real), float(place.imag), row[3] + angle
        (tmp_path / "case.yaml").write_text(yaml.safe_dump(case))
        return load_scenario(tmp_path / "case.yaml")

    return load


def test_the_guardian_alarms_alike_whichever_way_the_cars_drive(turned, caplog):
    cases = [load_scenario(WEST), *(turned(angle) for angle in (np.pi, np.pi / 2, np.pi + 0.4))]
    cases.append(parse_scenario(yaml.safe_load(dump_scenario(cases[0])), "stored"))
    assert [drive(case, Guardian())[0]["trigger_time"] for case in cases] == [1.5] * 5 and not caplog.text


def test_an_eastward_file_keeps_the_plain_road(turned):
    line = road_of(turned(np.pi)).line
    assert (len(line), line["x"][0], np.ptp(line["y"])) == (801, 0, 0)


def test_a_recording_that_leaves_the_given_road_is_named(turned, caplog):
    turned(0.0, road={"centre_line": [[0, 0], [300, 0], [600, 0]]})
    turned(np.pi, road={"centre_line": [[0, 30], [300, 30], [600, 30]]})
    against, beside = caplog.messages
    assert "ego.recording does not follow the road at (400, 0)" in against and "is off the road" in beside


def test_without_hold_until_the_agent_drives_and_a_warning_says_so(turned, caplog):
    result, frames = drive(turned(0.0, {"hold_until": 0, "target_speed": 10}), Cruise(), IDEAL)
    assert "gives only the start, and the agent then drives, asked to hold 10 m/s" in caplog.text
    assert result["initial_speed"] == pytest.approx(25) and result["final_speed"] < 20
    assert not result["off_road"] and frames.ego("y") == pytest.approx([0] * len(frames.frames), abs=0.2)
