import re
import shlex
import statistics
from pathlib import Path

import pytest
from batches.doubles import own, results
from pandas.testing import assert_frame_equal

from closecall.experiment.storage.store import read_rows

pytest.importorskip("optuna")

POST = """\
duration: 1.0
road: {lanes: 9, length: 200}
ego: {lane: 4, s: 100, speed: 5}
obstacles:
  post: {lane: 4, s: 150, size: [0.2, 0.2]}
"""
CRATE = ("scenario_file=case.yaml", "agent=aeb", "scenario.obstacles.crate.s=interval(98,125)")


def test_each_find_reproduces_with_the_command_in_its_file(cli):
    ran = cli(*CRATE, "agent.trigger_ttc=1", "sensors=default", "seed=4", "search.trials=12", "out=a")
    rows = read_rows("a").set_index("episode_id")
    finds = sorted(Path("a/finds").iterdir())
    assert (ran.status, len(rows)) == (0, 12)
    assert rows["scenario.obstacles.crate.s"].min() > 100 + 2.25 + 0.5  # overlapping starts cost no episode
    assert [path.stem for path in finds] == sorted(rows.index[rows.collided])
    assert f"the hardest is {Path('a/finds', rows.impact_speed.idxmax())}.yaml" in ran.err
    for find in finds[:2]:
        program, *arguments = shlex.split(find.read_text().splitlines()[1].removeprefix("# "))
        assert (program, cli(*arguments, f"out={find.stem}").status) == ("closecall", 0)
        assert read_rows(find.stem).impact_speed[0] == rows.impact_speed[find.stem]


def test_a_search_resumes_and_does_not_depend_on_the_workers(cli):
    cli(*CRATE, "search.trials=12", "out=a")
    assert "Reused 12 of 16" in cli(*CRATE, "search.trials=16", "out=a").err
    cli(*CRATE, "search.trials=16", "workers=2", "out=b")
    assert_frame_equal(results("a"), results("b"))


def test_hopeless_starts_can_be_left_out_of_the_finds(cli):
    near = "scenario.obstacles.crate.s=interval(103,113)"
    cli(*CRATE, near, "agent=cruise", "avoidable=true", "search.avoidable_only=true", "search.trials=8", "out=a")
    rows = read_rows("a")
    assert set(rows.avoidable) == {True, False}
    assert {path.stem for path in Path("a/finds").iterdir()} == set(rows.episode_id[rows.avoidable])


def test_the_optimiser_finds_a_rare_failure_sooner_than_random_draws(cli):
    """The car sweeps 5 x 2 m of the 75 x 24 m where the post may stand, so one random start in 180 collides."""
    Path("post.yaml").write_text(POST)
    ranges = ("scenario.obstacles.post.s=interval(75,150)", "scenario.obstacles.post.offset=interval(-12,12)")
    search = ("-m", "scenario_file=post.yaml", own("Coasting"), *ranges, "seed=range(10)", "keep_steps=none")

    def median(sampler):
        said = cli(*search, f"search.sampler={sampler}", "search.finds=1", "search.trials=80", "workers=0").err
        spent = [int(count) for count in re.findall(r"first at episode (\d+)", said)]
        return statistics.median(spent + [80] * said.count("none found"))

    assert median("tpe") < 0.75 * median("random")
