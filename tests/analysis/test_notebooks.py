import nbformat
import pytest
from nbclient import NotebookClient
from support import ROOT

FOLDER = ROOT / "analysis" / "notebooks"
# What each notebook's text claims, checked in its kernel once it has run.
CLAIMS = {
    "1_papers": """
measured = table.measured
assert not episodes.collided.any()
assert (measured.iloc[:3] < [0.02, 0.02, 0.005]).all()
assert abs(measured["tunnel: lowest speed (km/h)"] - 14) <= 3
assert measured["side_cut_in: candidate"] == 7 and measured["rear_end: candidate"] in (4, 10)
""",
    "2_compare_agents": "assert paired.pairs == 12 and paired.only_first > paired.only_second",
    "3_your_own_agent": """
assert episodes.groupby("agent").collided.agg(list).to_dict() == {"Follower": [False, False], "cruise": [True]}
""",
    "4_train_a_policy": """
assert returns[-1] > returns[0] + 5 and failures[True].sum() < failures[False].sum() / 2
import closecall
assert len(closecall.run("rear_end", "cruise", settings={"sensors": "ideal", "avoidable": False})) == 1
""",
    "5_which_measure_warns_best": """
assert len(scores.table) == 13 and scores.table.auc["collision_probability"] > scores.table.auc["thw"]
""",
    "6_verdicts_and_rates": """
assert ncap.cells.colour.count() == 8 and 0 < ncap.points.points[0] < 0.25 and len(r157.cut_ins) == 44
assert 1e-4 < found.rate < 1e-2 and found.causes
""",
}


@pytest.mark.parametrize("path", sorted(FOLDER.glob("*.ipynb")), ids=lambda path: path.stem)
def test_notebook_runs_and_its_claims_hold(path, tmp_path):
    notebook = nbformat.read(path, as_version=4)
    assert not any(cell.get("outputs") for cell in notebook.cells), "outputs hold local paths: clear them"
    notebook.cells.append(nbformat.v4.new_code_cell(CLAIMS[path.stem]))
    NotebookClient(notebook, timeout=300, resources={"metadata": {"path": tmp_path}}).execute()
    kinds = {kind for cell in notebook.cells for output in cell.get("outputs", ()) for kind in output.get("data", ())}
    assert kinds & {"image/png", "image/svg+xml"}
    assert ("<progress" in str(notebook.cells[-1].outputs)) == ("closecall.run" in CLAIMS[path.stem])
    assert not list(tmp_path.iterdir())
