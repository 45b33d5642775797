import csv
import json
import shutil
from pathlib import Path

import pandas as pd
import pytest

from closecall.analysis.report import write_report
from closecall.core.errors import InputError
from closecall.experiment.storage import store
from closecall.experiment.storage.exports import write_csv
from closecall.experiment.storage.steplog import read_log


def row(episode_id, status="ok", **columns):
    return {"episode_id": episode_id, "scenario": "s", "agent": "a", "seed": 0, "status": status, **columns}


def write(out, *rows):
    store.create(out)
    journal = store.Journal(out)
    for entry in rows:
        journal.append(entry)
    journal.close()


def test_a_journal_cut_at_any_byte_gives_the_rows_that_were_whole(tmp_path):
    write(tmp_path, row("0a"), row("0b", collided_with="Straße"))
    (journal,) = (tmp_path / "journal").iterdir()
    whole = journal.read_bytes()
    ends = [index for index, byte in enumerate(whole) if byte == ord("\n")]
    for size in range(len(whole) + 1):
        journal.write_bytes(whole[:size])
        assert len(list(store.attempts(tmp_path))) == sum(size >= end for end in ends)


def test_a_success_outranks_any_error_and_a_later_attempt_an_earlier(tmp_path):
    write(tmp_path, row("0a", distance=1.0), row("0b", "error", error="first"), row("0c", "error", error="lost"))
    write(tmp_path, row("0a", "error", error="late"), row("0b", "error", error="second"), row("0c"))
    rows = store.read_rows(tmp_path)
    assert rows.status.tolist() == ["ok", "error", "ok"]
    assert rows.error.tolist() == ["", "second", ""]
    assert rows.collided[1] is pd.NA


def test_an_empty_folder_has_every_column(tmp_path):
    store.create(tmp_path)
    rows = store.read_rows(tmp_path)
    assert (len(rows), list(rows)) == (0, list(store.COLUMNS))


def test_formulas_are_guarded_in_cells_and_headings_but_numbers_are_not(tmp_path):
    texts = ["=1+1", "+1", "-1", "@SUM(A1)", " =1", "\t1", 'a,"b"\r=c\n=d']
    write(
        tmp_path,
        *(row(f"{i:02}", scenario="s", case=f"{i}", parameters={"=x": t}) for i, t in enumerate([*texts, -2.5])),
    )
    rows = store.read_rows(tmp_path)
    write_csv(rows, tmp_path / "episodes.csv")
    with (tmp_path / "episodes.csv").open(newline="") as file:
        cells = [line["'=x"] for line in csv.DictReader(file)]
    assert rows["=x"].tolist() == [*texts, -2.5]
    assert cells == [f"'{text}" for text in texts[:-1]] + [texts[-1], "-2.5"]


def test_a_folder_of_format_1_opens(tmp_path):
    """Never write this folder again: it stands for results that users have kept."""
    out = shutil.copytree(Path(__file__).parent / "format1", tmp_path / "old")
    rows = store.read_rows(out)
    assert rows.attrs["parameters"] == ["scenario.obstacles.crate.s"]
    assert rows["scenario.obstacles.crate.s"].tolist() == [106, 140]
    assert (rows.collided.tolist(), rows.collided_with.tolist()) == ([True, False], ["crate", ""])
    stage, frames = read_log(store.steps_path(out, rows.episode_id[0]))
    assert stage.names[1] == "crate"
    assert frames[-1].truth.contacts[0].speed == rows.impact_speed[0]
    assert "crate" in write_report(out).read_text(encoding="utf-8")


def test_a_newer_format_is_refused_for_reading_and_writing(tmp_path):
    (tmp_path / store.MARKER).write_text(json.dumps({"format": store.FORMAT + 1}))
    for use in (store.read_rows, store.create):
        with pytest.raises(InputError, match=r"result format 2 .* upgrade closecall"):
            use(tmp_path)


def test_someone_elses_results_are_never_replaced(tmp_path):
    (tmp_path / "episodes.csv").write_text("mine")
    with pytest.raises(InputError, match=r"episodes\.csv would be replaced"):
        store.create(tmp_path)
    with pytest.raises(InputError, match="not a result folder"):
        store.read_rows(tmp_path)
    assert [path.read_text() for path in tmp_path.iterdir()] == ["mine"]


def test_an_id_cannot_lead_out_of_the_folder(tmp_path):
    with pytest.raises(InputError, match="not an episode id"):
        store.steps_path(tmp_path, "../../x")


def test_a_failed_write_leaves_the_old_file(tmp_path):
    (tmp_path / "table").write_text("old")
    with pytest.raises(OSError, match="full"), store.replacing(tmp_path / "table") as file:
        file.write(b"ne")
        raise OSError("full")
    assert [path.read_text() for path in tmp_path.iterdir()] == ["old"]
