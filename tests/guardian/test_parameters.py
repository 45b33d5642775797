import pytest
import yaml
from support import ROOT, drive, scenario

from closecall.agents.guardian import Guardian, emergency, following, harm
from closecall.agents.guardian.parameters import Tuning
from closecall.agents.prediction import lanes
from closecall.analysis import load_episodes, load_steps
from closecall.runner import main

STEADY = (
    "{duration: 30, road: {lanes: 1}, ego: {s: 20, speed: 20, target_speed: 25}, actors: {lead: {s: 60, speed: 20}}}"
)


def test_the_config_file_holds_the_defaults_of_the_class():
    shipped = yaml.safe_load((ROOT / "conf" / "agent" / "guardian.yaml").read_text(encoding="utf-8"))
    assert {group: shipped[group] for group in Tuning.model_fields} == Tuning().model_dump()


def test_a_sweep_of_the_time_gap_gives_those_gaps_and_compiles_nothing(tmp_path):
    (tmp_path / "steady.yaml").write_text(STEADY)
    sweep = ["-m", "agent.following.time_gap=0.6,0.9,1.5", f"scenario_file={tmp_path / 'steady.yaml'}"]
    assert main([*sweep, f"out={tmp_path / 'out'}", "workers=0", "report=false"]) == 0
    assert len(load_episodes(tmp_path / "out")) == 3
    gaps = load_steps(tmp_path / "out").groupby("agent.following.time_gap")["clearance"].last()
    assert gaps.tolist() == pytest.approx([3.5 + 20 * time_gap for time_gap in gaps.index], abs=1.0)
    assert {len(kernel.signatures) for kernel in (following.ordinary_pedal, harm.judge, lanes._predict)} == {1}
    assert len(emergency.weigh.signatures) <= 1


def test_a_lower_threshold_acts_sooner():
    cut_in = [{"at": 1.0, "change_lane": {"to": 1, "lateral_speed": 1.0, "lateral_accel": 0.7}}]
    case = scenario(actors={"car": {"lane": 0, "s": 100.0, "speed": 20.0, "actions": cut_in}})
    agents = (Guardian(speed_layer=False, safety_check=False, emergency={"threshold": value}) for value in (0.05, 0.9))
    eager, late = (drive(case, agent)[0]["trigger_time"] for agent in agents)
    assert eager < late


@pytest.mark.parametrize(
    ("setting", "message"),
    [
        ("following.time_gap=-1", "following.time_gap: must be at least 0, not -1"),
        ("following.time_gap=true", "following.time_gap: must be a number"),
        ("following.time_gap=nan", "following.time_gap: must be"),
        ("following.timegap=1", "following.timegap: unknown key; did you mean 'time_gap'?"),
        ("emergency.threshold=2", "emergency.threshold: must be at most 0.99"),
        ("emergency=2", "emergency: must be a table"),
    ],
)
def test_a_bad_value_is_refused_by_name(setting, message, capsys, tmp_path):
    assert main(["scenario=rear_end", f"agent.{setting}", f"out={tmp_path / 'out'}"]) == 2
    assert message in capsys.readouterr().err
