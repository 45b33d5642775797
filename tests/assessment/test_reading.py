"""One drive in each layout, and tables as people save them."""

import gzip
import math

import numpy as np
import pandas as pd
import pytest
from support import scenario

from closecall import assess, run
from closecall.analysis import load_steps
from closecall.core.errors import InputError

FOOT, SHOWN = 0.3048, ["ttc", "thw", "drac", "pet", "btn", "rss", "evasive_accel", "collision_probability"]


def drive():
    """A car closes on a braking lorry, while another comes the other way."""
    t, rows = np.arange(1, 11) * 0.2, []
    for name, x, y, heading, speed, rate, size in (
        (1, 0, 0.2, 0, 20, 0, (5.0, 1.8)),
        (2, 45, -0.3, 0, 14, 2, (12.0, 2.5)),
        (3, 95, 3.7, math.pi, 15, 0, (5.0, 1.8)),
    ):
        travel = math.cos(heading) * (speed * t - rate * t**2 / 2)
        columns = {"time": t, "id": name, "x": x + travel, "y": y, "heading": heading, "speed": speed - rate * t}
        rows.append(pd.DataFrame(columns | {"length": size[0], "width": size[1]}))
    return pd.concat(rows, ignore_index=True)


def same(found):
    expected = assess(drive(), SHOWN)
    assert (expected["ttc"] < 3).any()
    assert found[["time", "id", "other"]].to_numpy(float) == pytest.approx(
        expected[["time", "id", "other"]].to_numpy(float)
    )
    assert found[SHOWN].to_numpy() == pytest.approx(expected[SHOWN].to_numpy(), rel=1e-3, abs=1e-3)
    return True


def highd(d):
    velocity = {"xVelocity": d.speed * np.cos(d.heading), "yVelocity": 0.0}
    corner = {"x": d.x - d.length / 2, "y": -d.y - d.width / 2, "width": d.length, "height": d.width}
    return pd.DataFrame({"frame": (d.time * 25).round(), "id": d.id, **corner, **velocity, "ttc": 0})


def ind(d):
    pose = {"xCenter": d.x, "yCenter": d.y, "heading": np.degrees(d.heading), "width": d.width, "length": d.length}
    velocity = {"xVelocity": d.speed * np.cos(d.heading), "yVelocity": 0.0}
    return pd.DataFrame({"recordingId": 7, "trackId": d.id, "frame": (d.time * 25).round(), **pose, **velocity})


def ngsim(d):
    first = {
        "Vehicle_ID": d.id,
        "Frame_ID": (d.time * 10).round(),
        "Total_Frames": 10,
        "Global_Time": 1.1e12 + 1e3 * d.time,
    }
    front = {
        "Local_X": -d.y / FOOT,
        "Local_Y": (d.x + np.cos(d.heading) * d.length / 2) / FOOT,
        "Global_X": 0,
        "Global_Y": 0,
    }
    rest = {"v_Length": d.length / FOOT, "v_Width": d.width / FOOT, "v_Class": 2, "v_Vel": d.speed / FOOT}
    return pd.DataFrame(first | front | rest | dict.fromkeys(["v_Acc", "Lane_ID", "P", "F", "Space", "Time"], 0))


def fcd(d):
    steps = ""
    for time, rows in d.groupby("time"):
        steps += f'<timestep time="{time:.2f}">\n'
        for r in rows.itertuples():
            front, kind = r.x + math.cos(r.heading) * r.length / 2, "lorry" if r.length > 6 else "car"
            steps += f'<vehicle id="{r.id}" x="{front}" y="{r.y}" angle="{(90 - math.degrees(r.heading)) % 360}" '
            steps += f'type="{kind}" speed="{r.speed}"/>\n'
        steps += "</timestep>\n"
    return f"<fcd-export>\n{steps}</fcd-export>"


@pytest.mark.parametrize("layout", [lambda d: d, highd, ind, ngsim])
def test_each_table_layout_gives_the_same_values(layout, tmp_path):
    layout(drive()).to_csv(tmp_path / "01_tracks.csv", index=False)
    layout(drive()).to_parquet(tmp_path / "tracks.parquet")
    assert all(
        same(assess(one, SHOWN)) for one in (tmp_path / "01_tracks.csv", tmp_path / "tracks.parquet", layout(drive()))
    )


def test_ngsims_text_files_have_no_header(tmp_path):
    (tmp_path / "trajectories.txt").write_text(ngsim(drive()).to_string(header=False, index=False, float_format="%.6f"))
    assert same(assess(tmp_path / "trajectories.txt", SHOWN))


def test_a_recordings_meta_file_gives_its_frame_rate(tmp_path):
    highd(drive()).eval("frame = 2 * frame").to_csv(tmp_path / "01_tracks.csv", index=False)
    (tmp_path / "01_recordingMeta.csv").write_text("id,frameRate\n1,50\n")
    assert same(assess(tmp_path / "01_tracks.csv", SHOWN))


@pytest.mark.parametrize("name", ["fcd.xml", "fcd.xml.gz"])
def test_sumos_output_gives_the_same_values(name, tmp_path):
    (tmp_path / name).write_bytes((gzip.compress if name.endswith("gz") else bytes)(fcd(drive()).encode()))
    assert same(assess(tmp_path / name, SHOWN, sizes={"lorry": (12, 2.5)}))


def test_a_result_folder_gives_the_times_to_collision_that_its_run_measured(tmp_path):
    ahead = {"car": {"lane": 1, "s": 160.0, "speed": 5.0}}
    rows = run(scenario(15.0, 2.0, actors=ahead), "cruise", settings={"sensors": "ideal"}, out=tmp_path)
    for source in (tmp_path, rows):
        found = assess(source, "ttc").query("id == 'ego'")
        assert set(found["drive"]) == set(rows["episode_id"]) and set(found["other"]) == {"car"}
        assert found["ttc"].to_numpy() == pytest.approx(load_steps(tmp_path)["ttc"].to_numpy(), rel=1e-4)


def test_speeds_and_headings_are_derived():
    assert same(assess(drive().drop(columns=["speed", "heading"]), SHOWN))


def test_a_standing_cars_noise_does_not_turn_it():
    rng, t = np.random.default_rng(0), np.arange(0, 10, 0.1)
    places = {"x": rng.normal(0, 0.03, 100), "y": np.minimum(5 * t, 20) + rng.normal(0, 0.03, 100)}
    table = pd.concat([pd.DataFrame({"time": t, "id": k, **places, "length": 4, "width": 2}) for k in "ab"])
    headings = assess(table, {"heading": lambda own, other: own.heading})["heading"]
    assert headings.to_numpy() == pytest.approx(math.pi / 2, abs=0.15)


def test_columns_and_units_are_mapped():
    table = drive().eval("speed = speed * 3.6\ntime = time * 5\nheading = heading * 57.29577951308232")
    table = table.rename(columns={"time": "frame", "id": "car", "heading": "Heading [deg]"})
    assert same(assess(table, SHOWN, columns={"time": "frame", "id": "car"}, units={"time": 0.2, "speed": "km/h"}))


@pytest.mark.parametrize(
    ("options", "title"),
    [
        ({"sep": ";", "decimal": ","}, ""),
        ({"sep": "\t", "encoding": "utf-16"}, ""),
        ({"encoding": "utf-8-sig", "lineterminator": "\r\n", "quoting": 1}, ""),
        ({}, "Drive 7, by drone\n\n"),
    ],
)
def test_a_table_as_people_save_it_reads_the_same(options, title, tmp_path):
    text = title + drive().rename(columns=lambda name: f" {name.title()}").to_csv(index=False, **options) + "\n\n"
    (tmp_path / "a.csv").write_bytes(text.encode(options.get("encoding", "utf-8")))
    assert same(assess(tmp_path / "a.csv", SHOWN))


def test_ids_stay_text(tmp_path):
    drive().assign(id=lambda d: d.id.map({1: "007", 2: "7", 3: "NA"})).to_csv(tmp_path / "a.csv", index=False)
    assert set(assess(tmp_path / "a.csv", "ttc")["id"]) == {"007", "7", "NA"}


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        (lambda d: d.drop(columns="width"), "a.csv: has no column 'width'.*columns.width=NAME, or give a number"),
        (lambda d: d.assign(x=d.x.where(d.index != 3)), "a.csv, line 5: x: is empty"),
        (lambda d: d.assign(x=d.x.astype(object).where(d.index != 3, "far")), "line 5: x: must be a number, not 'far'"),
        (lambda d: d.assign(x="1,234"), "'1,234' may have a decimal comma or a thousands separator"),
        (lambda d: d.assign(id=1), "line 12: this id has two rows for one time"),
        (lambda d: d.eval("speed = speed * 3.6"), "speed is 3.6 times what the places and times give"),
        (lambda d: d.assign(heading=np.degrees(d.heading)), "say units.heading=deg"),
        (lambda d: d.assign(time=d.time + d.id / 50), "no two road users have a row at the same time"),
        (lambda d: d[:0], "a.csv: has no rows"),
    ],
)
def test_an_ambiguous_table_gets_a_message_that_names_the_cause(change, cause, tmp_path):
    change(drive()).to_csv(tmp_path / "a.csv", index=False)
    with pytest.raises(InputError, match=cause):
        assess(tmp_path / "a.csv")
