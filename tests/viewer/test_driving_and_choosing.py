"""The keyboard driver, the replay's list and overlay, and names in other scripts."""

from collections import defaultdict

import pygame
import pytest
from support import scenario

import closecall
from closecall.agents.guardian import Shield
from closecall.analysis import load_episodes
from closecall.core.errors import InputError
from closecall.core.specs import Sensors
from closecall.experiment.episode import run_episode
from closecall.runner import main
from closecall.sim.embedded import EmbeddedSimulator
from closecall.viewer import style
from closecall.viewer.keyboard import Keyboard
from closecall.viewer.live import LiveView
from closecall.viewer.panel import manoeuvre_in_words
from closecall.viewer.scripts import installed_font, runs_of


@pytest.mark.parametrize(("agent", "off_road"), [(Keyboard(), True), (Shield(Keyboard()), False)])
def test_keys_drive_the_car_and_not_the_view(monkeypatch, agent, off_road):
    def pressed():
        for key in (pygame.K_UP, pygame.K_RIGHT, pygame.K_q):
            pygame.event.post(pygame.event.Event(pygame.KEYDOWN, key=key))
        return defaultdict(bool, {pygame.K_w: True, pygame.K_RIGHT: True})

    monkeypatch.setattr(pygame.key, "get_pressed", pressed)
    view = LiveView(width=320, height=200, speed=16, hold=0)
    result = run_episode(EmbeddedSimulator(), scenario(12.0, 2.5), agent, Sensors(ideal=True), 0, [view])
    assert pygame.display.get_init() and (view.controls.speed, view.controls.paused) == (16, False)
    view.close()
    assert result["off_road"] == off_road and (result["final_speed"] > 15 or not off_road)


def test_the_keyboard_needs_a_window():
    with pytest.raises(InputError, match="view=pygame"):
        closecall.run("rear_end", "keyboard")


def test_replay_lists_worst_first_and_overlays_another_agent(tmp_path, capsys):
    for agent in ("aeb", "cruise"):
        closecall.run("obstacle_avoidance", agent, settings={"sensors": "ideal", "avoidable": False}, out="out")
    ids = load_episodes("out").set_index("agent").episode_id
    assert main(["replay", "out"]) == 0
    _, worst, best, _ = capsys.readouterr().out.splitlines()
    assert worst.startswith(ids["cruise"]) and "hit obstacle" in worst and best.startswith(ids["aeb"])
    for name, choice in (("a", ["--worst"]), ("b", [ids["cruise"]]), ("c", ["--worst", "--overlay", "aeb"])):
        assert main(["replay", "out", *choice, "--start", "2", "--export", f"{name}.png"]) == 0
    a, b, c = ((tmp_path / f"{name}.png").read_bytes() for name in "abc")
    assert a == b != c
    assert main(["replay", "out", "--worst", "--overlay", "abe"]) == 2 and "'aeb'" in capsys.readouterr().err


def test_manoeuvres_have_words():
    words = [manoeuvre_in_words(number) for number in (1, 4, 6, 7, 9)]
    assert words == ["speed up", "swerve left", "brake and bear left", "brake", "brake and swerve right"]


def test_arabic_is_joined_and_runs_from_the_right():
    assert runs_of("a سيارة 2") == [("Latn", "a "), ("Arab", "سيارة"[::-1]), ("Latn", " 2")]
    assert style.width_of("سسس", 20) < 0.9 * 3 * style.width_of("س", 20)


def test_japanese_letters_differ_from_each_other():
    style.font(20)
    if not installed_font("Hani", False):
        pytest.skip("no font for Japanese is installed")
    one, other = (pygame.Surface((30, 30)) for _ in range(2))
    style.write(one, "衝", (0, 0), size=20)
    style.write(other, "突", (0, 0), size=20)
    assert pygame.image.tobytes(one, "RGB") != pygame.image.tobytes(other, "RGB")
