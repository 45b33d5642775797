"""The window that the live view and the replay share."""

import itertools
import os
import sys
import time
from pathlib import Path

import pygame

from ..core.errors import InputError
from ..core.messages import Array
from ..experiment.frames import Frame
from .controls import Controls
from .painter import Painter

_NOTICE_TIME = 3.0  # s
_DISPLAY_VARIABLES = ("DISPLAY", "WAYLAND_DISPLAY", "SDL_VIDEODRIVER")


class Window:
    """A resizable window. `advice` tells someone with no display what to do instead."""

    def __init__(self, size: tuple[int, int], controls: Controls, advice: str) -> None:
        try:
            if sys.platform == "linux" and not any(map(os.environ.get, _DISPLAY_VARIABLES)):
                raise pygame.error("DISPLAY is not set")
            pygame.display.init()
            # If the display does not answer, SDL falls back on a driver that shows nothing.
            if pygame.display.get_driver() in ("dummy", "offscreen") and not os.environ.get("SDL_VIDEODRIVER"):
                raise pygame.error("no video device")
            pygame.display.set_mode(size, pygame.RESIZABLE)
        except pygame.error as error:
            pygame.display.quit()
            raise InputError(f"there is no display to open a window on ({error}). {advice}") from None
        pygame.display.set_caption("closecall")
        pygame.key.set_repeat(300, 50)
        self.controls, self.open = controls, True
        self._notice, self._notice_ends = "", 0.0

    def events(self) -> list[pygame.event.Event]:
        """Act on the keys that mean the same everywhere, and return all that happened."""
        events = []
        for event in pygame.event.get() if self.open else []:
            if self.controls.is_drivers(event):
                continue
            events.append(event)
            key = event.key if event.type == pygame.KEYDOWN else None
            if event.type == pygame.QUIT or key in (pygame.K_q, pygame.K_ESCAPE):
                self.close()
                return []
            if key == pygame.K_s:
                self._notice, self._notice_ends = _save_screenshot(), time.monotonic() + _NOTICE_TIME
            self.controls.handle(event)
        return events

    def show(self, painter: Painter, frame: Frame, camera: Array | None = None) -> None:
        if self.open:
            note = self._notice if time.monotonic() < self._notice_ends else "H: help"
            painter.draw(pygame.display.get_surface(), frame, note, camera)
            pygame.display.flip()

    def close(self) -> None:
        if self.open:
            self.open = False
            pygame.display.quit()


def _save_screenshot() -> str:
    """Write to the first free name in the current folder, and say what happened."""
    paths = (Path(f"closecall-{number:03}.png") for number in itertools.count(1))
    path = next(path for path in paths if not path.exists())
    try:
        pygame.image.save(pygame.display.get_surface(), path)
    except (pygame.error, OSError):
        return f"cannot write {path}"
    return f"saved {path}"
