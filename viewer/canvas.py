"""The top-down picture's camera, which follows the ego with the road running left to right, and its legend."""

import math

import numpy as np
import pygame
from numpy.typing import ArrayLike

from ..core.messages import Array
from ..core.road import Road
from . import shapes, style
from .style import Colour

VIEW_LENGTH = 84.0  # m across the picture at zoom 1
_EGO_PLACE = 0.32  # of the width, from the left: more of the road ahead than behind
_LEGEND_ROW, _LONGEST_LABEL = 18, 140  # pixels


class Canvas:
    """A surface that knows where the world's points fall on it. `ego` is a BODY."""

    def __init__(self, surface: pygame.Surface, road: Road, ego: Array, zoom: float) -> None:
        self.surface, self.road = surface, road.at(float(ego["s"]))
        middle = (road.left + road.right) / 2  # where the road starts, or the picture would jump as lanes come and go
        width, height = surface.get_size()
        self.scale = zoom * width / VIEW_LENGTH  # pixels a metre
        # Holding the road still shows a swerve as the car's motion; the camera moves only to keep the car in view.
        slack = 0.25 * height / self.scale
        s, d = float(ego["s"]), float(ego["d"])
        self._centre = road.points(s, min(max(middle, d - slack), d + slack))
        yaw = float(self.road_yaw(s))
        cos, sin = math.cos(yaw), math.sin(yaw)
        self._matrix = self.scale * np.array([[cos, sin], [sin, -cos]])
        self._origin = np.array([_EGO_PLACE * width, 0.48 * height])
        behind, ahead = 1.1 * np.hypot([_EGO_PLACE * width, (1 - _EGO_PLACE) * width], height / 2) / self.scale
        self.span = (s - behind, s + ahead)  # the s that may be in view
        self.legend: dict[str, tuple[shapes.Swatch, Colour]] = {}
        self.taken: list[pygame.Rect] = []  # by bodies and labels

    def road_yaw(self, s: ArrayLike) -> Array:
        return np.interp(np.asarray(s), np.arange(len(self.road.line)), self.road.line["yaw"])

    def from_map(self, xy: ArrayLike) -> Array:
        """Pixels of map positions; both have a last axis of 2."""
        return (np.asarray(xy) - self._centre) @ self._matrix + self._origin

    def from_road(self, s: ArrayLike, d: ArrayLike) -> Array:
        return self.from_map(self.road.points(s, d))

    def to_map(self, pixels: Array) -> Array:
        return (pixels - self._origin) @ np.linalg.inv(self._matrix) + self._centre

    def label(self, text: str, at: ArrayLike, anchor: str, colour: Colour, bold: bool = False) -> bool:
        """Write on a dark patch, unless that would cover a body or another label, or cross the picture's edge."""
        place = pygame.Rect(0, 0, min(style.width_of(text, 11, bold), _LONGEST_LABEL) + 6, 14)
        setattr(place, anchor, np.round(np.asarray(at)).tolist())
        if place.collidelist(self.taken) >= 0 or not self.surface.get_rect().contains(place):
            return False
        self.taken.append(pygame.draw.rect(self.surface, style.GROUND, place, border_radius=4))
        style.write(self.surface, text, place.center, "center", 11, colour, bold, _LONGEST_LABEL)
        return True

    def draw_legend(self) -> None:
        """Explain what was drawn, along the foot of the picture."""
        width, height = self.surface.get_size()
        places, x, row = [], 12, 0
        for label in self.legend:
            length = 34 + style.width_of(label, 11)
            if x + length > width:
                x, row = 12, row + 1
            places.append((x, row))
            x += length
        top = height - (row + 1) * _LEGEND_ROW - 8
        self.surface.fill(style.GROUND, (0, top, width, height - top))
        for (x, row), (label, (swatch, colour)) in zip(places, self.legend.items(), strict=True):
            y = top + 13 + row * _LEGEND_ROW
            shapes.swatch(self.surface, (x + 8, y), swatch, colour)
            style.write(self.surface, label, (x + 21, y), "midleft", 11)

    def draw_scale_bar(self) -> None:
        metres = next((step for step in (1, 2, 5, 10, 20) if step * self.scale > 60), 50)
        end = 14 + metres * self.scale
        pygame.draw.rect(self.surface, style.GROUND, (8, 7, end + 34, 19), border_radius=4)
        pygame.draw.lines(self.surface, style.MUTED, False, [(14, 14), (14, 19), (end, 19), (end, 14)])
        style.write(self.surface, f"{metres} m", (end + 6, 16), "midleft", 11)
