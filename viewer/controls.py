"""What the person watching has chosen, and the keys that change it."""

from dataclasses import dataclass, field

import pygame

from ..core.errors import InputError

LAYERS = ("bodies", "lidar", "radar", "tracks", "path", "method", "charts", "camera", "map")
KEYS = (
    ("Space", "pause or resume"),
    ("→", "one step on"),
    ("←  Home  End", "in a replay: one step back, first, last"),
    ("↑  ↓", "faster, slower"),
    ("+  −  wheel", "zoom"),
    ("S", "save a screenshot"),
    ("H", "this help"),
    ("Q  Esc", "close the window"),
)
DRIVING_KEYS = (
    ("W  ↑", "throttle"),
    ("S  ↓", "brake"),
    ("A  D  ←  →", "steer"),
    ("Space", "full brake"),
    ("P", "pause or resume"),
    ("+  −  wheel", "zoom"),
    ("H", "this help"),
    ("Esc", "close the window"),
)
TAKES_KEYS = pygame.event.custom_type()  # a driver at the keyboard has begun
_DRIVERS_OWN = (pygame.K_s, pygame.K_q, pygame.K_SPACE, pygame.K_UP, pygame.K_DOWN, pygame.K_LEFT, pygame.K_RIGHT)
SIZE_RANGE = (160, 7680)  # pixels
SPEED_RANGE = (1 / 16, 16.0)
ZOOM_RANGE = (0.2, 5.0)
_ZOOM_STEP = 1.25


def check_range(name: str, value: object, limits: tuple[float, float]) -> None:
    if not (isinstance(value, int | float) and limits[0] <= value <= limits[1]):
        raise InputError(f"{name}: must be a number from {limits[0]:g} to {limits[1]:g}, not {value!r}")


@dataclass
class Controls:
    speed: float = 1.0  # simulated seconds a second
    zoom: float = 1.0
    paused: bool = False
    help: bool = False
    driving: bool = False
    layers: set[str] = field(default_factory=lambda: set(LAYERS))

    def is_drivers(self, event: pygame.event.Event) -> bool:
        """Whether it is a key that someone who drives needs, and the view must leave alone."""
        return self.driving and event.type == pygame.KEYDOWN and event.key in _DRIVERS_OWN

    def handle(self, event: pygame.event.Event) -> None:
        if event.type == TAKES_KEYS:
            self.driving = True
        elif event.type == pygame.MOUSEWHEEL:
            self.zoom *= _ZOOM_STEP**event.y
        elif event.type == pygame.KEYDOWN:
            self._press(event.key)
        self.speed = min(max(self.speed, SPEED_RANGE[0]), SPEED_RANGE[1])
        self.zoom = min(max(self.zoom, ZOOM_RANGE[0]), ZOOM_RANGE[1])

    def _press(self, key: int) -> None:
        match key:
            case pygame.K_SPACE | pygame.K_p:
                self.paused = not self.paused
            case pygame.K_UP:
                self.speed *= 2
            case pygame.K_DOWN:
                self.speed /= 2
            case pygame.K_PLUS | pygame.K_EQUALS | pygame.K_KP_PLUS:
                self.zoom *= _ZOOM_STEP
            case pygame.K_MINUS | pygame.K_KP_MINUS:
                self.zoom /= _ZOOM_STEP
            case pygame.K_h | pygame.K_F1:
                self.help = not self.help
            case _ if 0 <= key - pygame.K_1 < len(LAYERS):
                self.layers ^= {LAYERS[key - pygame.K_1]}
