"""`closecall replay`: watch or export a stored episode. It needs neither the simulator nor the agent."""

import argparse
import math
from collections.abc import Iterator, Sequence
from pathlib import Path

import numpy as np
import pygame

from ..core.errors import InputError
from ..core.specs import STEP
from ..experiment.execution.console import say
from ..experiment.frames import Frame, Stage
from ..experiment.storage.predictions import STEP_STRIDE
from ..experiment.storage.steplog import read_log
from .controls import SIZE_RANGE, SPEED_RANGE, ZOOM_RANGE, Controls, check_range
from .export import export
from .listing import Listing, title_of
from .painter import Painter
from .rerun_file import export_rerun
from .window import Window

_REFRESH_RATE = 60  # Hz
_ADVICE = "Add --export film.gif (or .mp4, or .png) to write a file instead."


def _with_predictions(frames: Sequence[Frame]) -> Iterator[Frame]:
    """A log keeps them for some steps only. They lie on the map, so the steps between show the last."""
    held, since = None, 0
    for frame in frames:
        held, since = (frame.plan.predictions, 0) if frame.plan and frame.plan.predictions else (held, since + 1)
        is_bridged = frame.plan and 0 < since < STEP_STRIDE
        yield frame._replace(plan=frame.plan._replace(predictions=held)) if frame.plan and is_bridged else frame


class Player:
    """A place in a stored episode, moved by the clock, the keys and the timeline."""

    def __init__(self, stage: Stage, frames: Sequence[Frame], controls: Controls) -> None:
        self.frames, self.controls = list(_with_predictions(frames)), controls
        self.painter = Painter(stage, controls, timeline=True)
        for frame in self.frames:
            self.painter.history.add(frame)
        self._position = 0.0  # steps
        self._dragging = False

    @property
    def step(self) -> int:
        return int(self._position)

    def seek(self, position: float) -> None:
        self._position = min(max(position, 0), len(self.frames) - 1)

    def play(self, window: Window) -> None:
        """Until the window is closed."""
        clock, elapsed = pygame.time.Clock(), 0.0
        window.show(self.painter, self.frames[self.step])
        while window.open:
            self.update(window, elapsed)
            elapsed = min(clock.tick(_REFRESH_RATE) / 1000, 0.25)

    def update(self, window: Window, elapsed: float) -> None:
        """Answer events, move on by `elapsed` seconds of the clock, and draw if anything changed."""
        before, events = self.step, window.events()
        for event in events:
            self._handle(event)
        if not (self.controls.paused or self._dragging):
            self.seek(self._position + elapsed * self.controls.speed / STEP)
            self.controls.paused = self.step == len(self.frames) - 1
        if events or self.step != before:
            window.show(self.painter, self.frames[self.step])

    def _handle(self, event: pygame.event.Event) -> None:
        last = len(self.frames) - 1
        if event.type == pygame.KEYDOWN:
            jumps = {pygame.K_RIGHT: self.step + 1, pygame.K_LEFT: self.step - 1, pygame.K_HOME: 0, pygame.K_END: last}
            if event.key in jumps:
                self.seek(jumps[event.key])
                self.controls.paused = True
            elif event.key == pygame.K_SPACE and self.step == last:
                self.seek(0)
        elif event.type in (pygame.MOUSEBUTTONDOWN, pygame.MOUSEMOTION, pygame.MOUSEBUTTONUP):
            share, on_timeline = self.painter.timeline_share(pygame.display.get_surface().get_size(), event.pos)
            if event.type != pygame.MOUSEMOTION and event.button == pygame.BUTTON_LEFT:
                self._dragging = event.type == pygame.MOUSEBUTTONDOWN and on_timeline
            if self._dragging:
                self.seek(round(share * last))


def main(argv: Sequence[str]) -> int:
    """Run the command with the arguments that follow `replay`, and return its exit status."""
    try:
        _replay(_parser().parse_args(argv))
    except InputError as error:
        say(f"closecall replay: {error}")
        return 2
    return 0


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(prog="closecall replay", description="Watch or export a stored episode.")
    add = parser.add_argument
    add("out", type=Path, metavar="OUT", help="a run's results folder")
    add("episode_id", nargs="?", metavar="EPISODE_ID", help="with none, OUT's episodes are listed, unless it has one")
    add("--worst", action="store_true", help="the worst episode, in place of an id")
    add("--agent", metavar="NAME", help="list, or take the worst of, this agent's episodes alone")
    add("--overlay", metavar="AGENT", help="draw this agent's run of the case too; or an id, FOLDER or FOLDER/ID")
    add("--export", type=Path, metavar="FILE", help="write a .gif, .mp4, .png or .rrd instead of opening a window")
    add("--start", type=float, default=0.0, metavar="S", help="the time to start at, or of the .png (default: 0)")
    add("--end", type=float, default=math.inf, metavar="S", help="the time at which an export ends")
    add("--speed", type=float, default=1.0, help="simulated seconds a second (default: 1)")
    add("--zoom", type=float, default=1.0, help="above 1 is closer (default: 1)")
    add("--size", type=int, nargs=2, default=(1280, 720), metavar=("W", "H"), help="pixels (default: 1280 720)")
    add("--fps", type=float, default=20.0, help="pictures a second in an export (default: 20)")
    return parser


def _replay(options: argparse.Namespace) -> None:
    for side in options.size:
        check_range("--size", side, SIZE_RANGE)
    check_range("--speed", options.speed, SPEED_RANGE)
    check_range("--zoom", options.zoom, ZOOM_RANGE)
    check_range("--fps", options.fps, (1, 50))
    listing = Listing(options.out, options.agent)
    if options.worst and options.episode_id:
        raise InputError("give either an episode's id or --worst")
    if not (options.episode_id or options.worst or len(listing.rows) == 1):
        if options.export:
            raise InputError(f"{options.out} holds {len(listing.rows)} episodes; name one, or add --worst")
        listing.show()
        return
    row = listing.chosen(options.episode_id)
    if options.export and options.export.suffix.lower() == ".rrd":
        export_rerun(options.out, row["episode_id"], options.export, options.start, options.end)
        print(f"Wrote {options.export}")
        return
    stage, frames = read_log(listing.log_of(row))
    player = Player(stage._replace(title=title_of(row, stage.title)), frames, Controls(options.speed, options.zoom))
    if options.overlay:
        name, log = listing.rival_of(row, options.overlay)
        player.painter.rival = name, np.array([frame.truth.bodies[0] for frame in read_log(log)[1]])
    duration = player.frames[-1].truth.time
    check_range("--start", options.start, (0, duration + 1e-6))
    check_range("--end", options.end, (options.start, math.inf))
    player.seek(round(options.start / STEP))
    if options.export:
        last = round(min(options.end, duration) / STEP)
        export(player.painter, player.frames[player.step : last + 1], options.export, tuple(options.size), options.fps)
        print(f"Wrote {options.export}")
        return
    window = Window(tuple(options.size), player.controls, _ADVICE)
    try:
        player.play(window)
    finally:
        window.close()
