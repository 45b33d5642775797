"""The live view and the replay, driven through pygame's event queue."""

import io
import os
import subprocess
import sys
import threading
import time
from contextlib import closing
from pathlib import Path

import imageio_ffmpeg
import numpy as np
import pygame
import pytest
from PIL import Image
from support import shipped

from closecall.agents.cams import Cams
from closecall.core.errors import InputError
from closecall.core.specs import Sensors
from closecall.experiment.episode import run_episode
from closecall.experiment.storage.steplog import StepLog, read_log
from closecall.sim.embedded import EmbeddedSimulator
from closecall.viewer import style
from closecall.viewer.controls import Controls
from closecall.viewer.live import LiveView
from closecall.viewer.painter import layout
from closecall.viewer.replay import Player, main
from closecall.viewer.window import Window

SIZE = (800, 480)


def post(kind, **fields):
    pygame.event.post(pygame.event.Event(kind, **fields))


def press(*keys):
    for key in keys:
        post(pygame.KEYDOWN, key=key)


def screen():
    return pygame.surfarray.array3d(pygame.display.get_surface())


def count(colour):
    """Pixels of a colour in the top-down picture, above its legend."""
    return (screen()[:552, :240] == colour).all(axis=-1).sum()


@pytest.fixture
def view(swerve):
    with closing(LiveView(*SIZE, speed=16, hold=0)) as view:
        view.begin(swerve.stage)
        yield view


@pytest.fixture
def replay(swerve):
    """A player, and a function that lets it answer events and run for some seconds."""
    player = Player(*read_log(swerve.log), Controls())
    with closing(Window(SIZE, player.controls, "")) as window:
        yield player, lambda seconds=0.0: player.update(window, seconds)


def test_viewing_changes_neither_the_result_nor_the_log():
    def run(*watchers):
        log, file, case = StepLog(), io.BytesIO(), shipped("side_cut_in", duration=3.0)
        row = run_episode(EmbeddedSimulator(), case, Cams(), Sensors(), 1, [*watchers, log])
        log.write(file)
        return row | {"cpu_time": 0}, file.getvalue()

    with closing(LiveView(*SIZE, speed=16, hold=0)) as view:
        press(pygame.K_h, pygame.K_MINUS)
        watched = run(view)
    assert watched[0]["intervened"] and watched == run()


def test_keys_zoom_and_hide_layers(view, swerve):
    view.show(swerve.frames[30])
    ego = count(style.SKY)
    assert ego > 100 and count(style.PINK) > 0
    press(pygame.K_3, pygame.K_EQUALS)
    post(pygame.MOUSEWHEEL, y=2)
    view.show(swerve.frames[30])
    assert count(style.PINK) == 0
    assert count(style.SKY) > 2.5 * ego


def test_help_and_screenshots(view, swerve):
    view.show(swerve.frames[0])
    plain = screen()
    press(pygame.K_s, pygame.K_s, pygame.K_h)
    view.show(swerve.frames[0])
    assert tuple(screen()[195, 240]) == style.PANEL != tuple(plain[195, 240])
    assert sorted(path.name for path in Path().iterdir()) == ["closecall-001.png", "closecall-002.png"]
    assert np.array_equal(np.asarray(Image.open("closecall-001.png").convert("RGB")).swapaxes(0, 1), plain)


def test_pause_holds_the_episode_until_a_step_is_asked_for(view, swerve):
    asked = threading.Event()
    timer = threading.Timer(0.4, lambda: (asked.set(), press(pygame.K_RIGHT)))
    press(pygame.K_SPACE)
    timer.start()
    view.show(swerve.frames[0])
    assert asked.is_set() and view.controls.paused
    timer.join()


def test_the_view_is_no_faster_than_its_speed(view, swerve):
    press(*[pygame.K_DOWN] * 5)
    view.show(swerve.frames[0])
    started = time.monotonic()
    for frame in swerve.frames[1:6]:
        view.show(frame)
    assert view.controls.speed == 0.5 and time.monotonic() - started > 0.29


def test_closing_the_window_lets_the_run_go_on(view, swerve):
    press(pygame.K_SPACE)
    post(pygame.QUIT)
    for frame in swerve.frames:
        view.show(frame)
    assert not pygame.display.get_init()


def test_the_picture_follows_a_resize_and_shows_the_camera(view, swerve):
    view.camera = lambda: np.full((90, 160, 3), (200, 0, 40), np.uint8)
    pygame.display.set_mode((1000, 600), pygame.RESIZABLE)
    post(pygame.VIDEORESIZE, size=(1000, 600))
    view.show(swerve.frames[0])
    assert tuple(screen()[995, 500]) == style.PANEL
    assert screen()[700, 50] == pytest.approx((200, 0, 40), abs=4)


def test_a_replay_plays_steps_and_starts_again(replay):
    player, run = replay
    run(1.0)
    assert player.step == 20
    for keys, seconds, step in (
        ([pygame.K_UP], 0.5, 40),
        ([pygame.K_LEFT, pygame.K_LEFT, pygame.K_RIGHT], 1.0, 39),
        ([pygame.K_HOME, pygame.K_LEFT], 1.0, 0),
        ([pygame.K_SPACE], 99.0, 100),
        ([pygame.K_SPACE], 0.1, 4),
    ):
        press(*keys)
        run(seconds)
        assert player.step == step


def test_dragging_the_timeline_scrubs_to_the_logged_decision(replay, swerve):
    player, run = replay
    bar, mode_stripe = layout(SIZE).timeline, (552 + 18, 66)
    post(pygame.MOUSEBUTTONDOWN, button=1, pos=(bar.left + bar.width // 10, bar.centery))
    run(1.0)
    assert player.step == 10 and tuple(screen()[mode_stripe]) == style.SKY
    post(pygame.MOUSEMOTION, pos=(round(bar.left + bar.width * swerve.trigger / 100), 0))
    post(pygame.MOUSEBUTTONUP, button=1, pos=(0, 0))
    post(pygame.MOUSEBUTTONDOWN, button=1, pos=(300, 100))
    run()
    assert player.step == swerve.trigger and tuple(screen()[mode_stripe]) == style.ORANGE


def test_exports_have_the_asked_length_and_the_same_pictures(swerve, monkeypatch):
    monkeypatch.setenv("SDL_VIDEODRIVER", "none at all")
    for name in ("a.gif", "a.mp4", "new/a.png"):
        options = ["--start", "2", "--end", "3", "--speed", "2", "--fps", "10", "--size", "800", "480"]
        assert main([str(swerve.out), "--export", name, *options]) == 0
    still = np.asarray(Image.open("new/a.png"), int)
    with Image.open("a.gif") as gif:
        assert (gif.n_frames, gif.info["duration"]) == (6, 100)
        assert abs(np.asarray(gif.convert("RGB")) - still).mean() < 3
    _, *film = imageio_ffmpeg.read_frames("a.mp4")
    assert len(film) == 6 and abs(np.frombuffer(film[0], np.uint8) - still.ravel()).mean() < 4
    assert sorted(path.name for path in Path().iterdir()) == ["a.gif", "a.mp4", "new"]


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["cd"], "has no episode cd"),
        (["../ab"], "not an episode id"),
        (["--export", "a.avi"], "must end in .gif"),
        (["--start", "60"], "--start: must be a number from 0 to 5"),
        (["--speed", "nan"], "--speed: must be"),
    ],
)
def test_bad_replay_arguments_get_one_line(swerve, capsys, arguments, message):
    assert main([str(swerve.out), *arguments]) == 2
    (line,) = capsys.readouterr().err.splitlines()
    assert message in line


def test_bad_view_settings_are_named():
    with pytest.raises(InputError, match=r"view\.speed: .* not 'fast'"):
        LiveView(speed="fast")


@pytest.mark.skipif(sys.platform != "linux", reason="other systems always have a display")
def test_with_no_display_the_message_says_what_to_do():
    hidden = ("DISPLAY", "WAYLAND_DISPLAY", "SDL_VIDEODRIVER", "XDG_RUNTIME_DIR")
    environment = {name: value for name, value in os.environ.items() if name not in hidden}
    command = [sys.executable, "-m", "closecall.runner", "scenario=rear_end", "agent=aeb", "view=pygame", "out=out"]
    result = subprocess.run(command, env=environment, capture_output=True, text=True, timeout=120)
    assert result.returncode == 2 and "no display" in result.stderr and "--export" in result.stderr
    assert len(result.stderr.splitlines()) == 1 and not Path("out").exists()
