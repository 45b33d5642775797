"""`view=pygame`: watch episodes as they run."""

import time
from collections.abc import Callable

import pygame

from ..core.messages import Array
from ..core.specs import STEP
from ..experiment.frames import Frame, Stage
from .controls import SIZE_RANGE, SPEED_RANGE, ZOOM_RANGE, Controls, check_range
from .painter import Painter
from .window import Window

_REFRESH = 1 / 60  # s: the least time between pictures, and between looks at the keyboard
_CATCH_UP = 0.2  # s of lateness that the view makes up by hurrying
_ADVICE = "Leave out view=pygame, then export the episode with: closecall replay OUT EPISODE_ID --export film.gif"


class LiveView:
    """A watcher that holds the episode to the clock. Once its window is closed, the run goes on at full speed."""

    def __init__(
        self, width: int = 1280, height: int = 720, speed: float = 1.0, zoom: float = 1.0, hold: float = 2.0
    ) -> None:
        check_range("view.width", width, SIZE_RANGE)
        check_range("view.height", height, SIZE_RANGE)
        check_range("view.speed", speed, SPEED_RANGE)
        check_range("view.zoom", zoom, ZOOM_RANGE)
        check_range("view.hold", hold, (0, 3600))
        self.controls = Controls(speed, zoom)
        self.camera: Callable[[], Array | None] | None = None  # gives the latest RGB image for the inset
        self._window = Window((int(width), int(height)), self.controls, _ADVICE)
        self._hold = hold
        self._frame: Frame | None = None
        self._image: Array | None = None
        self._due = self._drawn = 0.0

    def begin(self, stage: Stage) -> None:
        self._linger()
        self._painter = Painter(stage, self.controls)

    def show(self, frame: Frame) -> None:
        if not self._window.open:
            return
        now = time.monotonic()
        start = now if self._frame is None else max(self._due, now - _CATCH_UP)
        self._due = start + STEP / self.controls.speed
        self._frame, self._image = None, self.camera() if self.camera else None
        self._painter.history.add(frame)
        if self.controls.paused or now - self._drawn >= _REFRESH:
            self._draw(frame)
        self._wait(frame)
        self._frame = frame  # not before, or Ctrl-C during a pause would leave `close` paused too

    def close(self) -> None:
        try:
            self._linger()
        finally:
            self._window.close()

    def _linger(self) -> None:
        """Leave the last frame of an episode up for a moment, or for as long as the view is paused."""
        frame, self._frame = self._frame, None
        if frame and self._hold:
            self._draw(frame)
            self._due = time.monotonic() + self._hold
            self._wait(frame)

    def _draw(self, frame: Frame) -> None:
        self._window.show(self._painter, frame, self._image)
        self._drawn = time.monotonic()

    def _wait(self, frame: Frame) -> None:
        """Answer the keyboard until the next step is due or asked for."""
        while self._window.open:
            events = self._window.events()
            if any(event.type == pygame.KEYDOWN and event.key == pygame.K_RIGHT for event in events):
                self.controls.paused = True
                return
            if any(event.type != pygame.MOUSEMOTION for event in events):
                self._draw(frame)
            if self.controls.paused:
                self._due = time.monotonic() + _REFRESH
            left = self._due - time.monotonic()
            if left <= 0:
                return
            time.sleep(min(left, _REFRESH))
