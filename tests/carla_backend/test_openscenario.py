"""Public OpenSCENARIO files through the real client."""

import pytest
from carla_server.driving import drive
from support import IDEAL, outside

from closecall.scenarios.loading import load_scenario
from closecall.sim.embedded import EmbeddedSimulator

FILES = {
    "junction": "ncap/OpenSCENARIO/NCAP/CA-FC_2026/CCCscp.xosc",
    "cut-in": "alks/logical_scenarios/concrete_scenarios/"
    "alks_scenario_4_4_2_cut_in_unavoidable_collision_template.xosc",
}


@pytest.mark.parametrize("name", FILES)
def test_a_driven_ego_meets_its_target_as_on_the_embedded_simulator(simulator, name):
    case = load_scenario(outside(f"openscenario/{FILES[name]}"))
    ours, _ = drive(simulator, case, sensors=IDEAL)
    embedded, _ = drive(EmbeddedSimulator(), case, sensors=IDEAL)
    assert ours["collided"] and ours["collided_with"] == embedded["collided_with"]
    for column, tolerance in {"collision_time": 0.3, "collision_x": 3.0, "collision_y": 0.5}.items():
        assert ours[column] == pytest.approx(embedded[column], abs=tolerance), column
