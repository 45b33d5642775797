import subprocess
import sys

import numpy as np
import pytest
from support import scenario

from closecall.core.errors import InputError

gymnasium = pytest.importorskip("gymnasium")
NAME = "closecall:CloseCall-v0"
WALL = scenario(12.0, 6.0, ego={"lane": 0}, road={"lanes": 1}, obstacles={"wall": {"s": 140.0, "size": (1, 3)}})


def finish(env, action):
    total, ended = 0.0, False
    while not ended:
        _, reward, terminated, truncated, info = env.step(np.float32(action))
        total, ended = total + reward, terminated or truncated
    return total, terminated, info


@pytest.mark.parametrize("more", [{"shield": True, "render_mode": "rgb_array"}, {"observation": "sensors"}])
@pytest.mark.filterwarnings("error")
def test_it_passes_the_checker(more):
    from gymnasium.utils.env_checker import check_env

    check_env(gymnasium.make(NAME, suite="threats", settings={"suite.sample": 3}, **more).unwrapped)


@pytest.mark.parametrize("mode", ["sync", "async"])
def test_it_runs_in_vector_environments(mode):
    envs = gymnasium.make_vec(NAME, 2, mode, scenario=scenario(duration=0.2))
    assert envs.reset(seed=0)[0]["tracks"].shape == (2, 12, 8)
    ends = [envs.step(np.zeros((2, 2), np.float32)) for _ in range(6)]
    assert ends[3][3].all() and ends[3][4]["metrics"]["sim_time"] == pytest.approx([0.2, 0.2])
    envs.close()


def test_a_crash_ends_the_episode_unless_the_shield_is_on():
    outcomes = []
    for shield in (False, True):
        env = gymnasium.make(NAME, scenario=WALL, shield=shield, action_repeat=2)
        env.reset(seed=0)
        outcomes.append(finish(env, [0.2, 0.0]))
    (crashed, terminated, info), (kept, stopped, shielded) = outcomes
    assert terminated and info["metrics"]["collided_with"] == "wall" and crashed < -5
    assert not stopped and shielded["metrics"]["shielded_time"] > 1 and kept > 0
    with pytest.raises(gymnasium.error.ResetNeeded):
        env.step(np.zeros(2, np.float32))


def test_observations_show_the_wall_and_the_reward_can_be_replaced():
    env = gymnasium.make(NAME, scenario=WALL, reward=lambda step: step.speed)
    env.reset(seed=0)
    for _ in range(10):
        seen, reward, *_ = env.step(np.zeros(2, np.float32))
    assert reward == pytest.approx(12, abs=0.5) and seen["ego"][0] == pytest.approx(reward, abs=0.2)
    present, ds, dd, dvs, _, length = seen["tracks"][0, :6]
    assert (present, ds - length / 2, dd, dvs) == pytest.approx((1, 33.5, 0, -12), abs=0.6)
    ranges = gymnasium.make(NAME, scenario=WALL, observation="sensors").reset(seed=0)[0]["lidar"]
    assert ranges[3, 0] == pytest.approx(39.5, abs=0.2) and ranges[-1, 360] == pytest.approx(
        1.9 / np.sin(0.2356), abs=0.2
    )


def test_a_seed_decides_the_case():
    env = gymnasium.make(NAME, suite="ncap", settings={"sensors": "ideal"})
    first, again, other = (env.reset(seed=seed)[1]["case"] for seed in (1, 1, 2))
    assert first == again != other
    with pytest.raises(InputError, match="two finite numbers"):
        env.step(np.float32([np.nan, 0]))


def test_it_is_found_though_closecall_was_imported_first():
    code = (
        f"import sys, closecall; assert 'gymnasium' not in sys.modules; import gymnasium; gymnasium.spec('{NAME[10:]}')"
    )
    subprocess.run([sys.executable, "-c", code], check=True)
