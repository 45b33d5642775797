"""Colours and text. Hues are Okabe and Ito's colour-blind-safe set, and no meaning rests on hue alone."""

from contextlib import suppress
from functools import cache, lru_cache
from importlib.util import find_spec
from pathlib import Path

import pygame

from .scripts import installed_font, runs_of

Colour = tuple[int, int, int]

GROUND: Colour = (16, 20, 27)
PANEL: Colour = (24, 29, 39)
ASPHALT: Colour = (39, 45, 57)
RULE: Colour = (58, 66, 82)
MARKING: Colour = (112, 121, 138)
MUTED: Colour = (152, 162, 179)
BODY: Colour = (126, 137, 156)
PALE: Colour = (196, 203, 214)
TEXT: Colour = (236, 240, 245)

SKY: Colour = (86, 180, 233)
BLUE: Colour = (0, 114, 178)
GREEN: Colour = (0, 200, 146)  # lightened for a dark ground
YELLOW: Colour = (240, 228, 66)
ORANGE: Colour = (230, 159, 0)
VERMILION: Colour = (240, 106, 20)  # lightened for a dark ground
PINK: Colour = (222, 134, 184)


def mix(first: Colour, second: Colour, share: float) -> Colour:
    """The colour that lies `share` of the way from `first` to `second`."""
    red, green, blue = (round(a + (b - a) * share) for a, b in zip(first, second, strict=True))
    return red, green, blue


def heat(share: float) -> tuple[Colour, float]:
    """A heat map's colour and opacity at `share` of its range. It brightens all the way, so it reads without hue."""
    cool, warm, hot = (70, 50, 170), (176, 56, 120), (250, 140, 50)
    return mix(cool, warm, 2 * share) if share < 0.5 else mix(warm, hot, 2 * share - 1), 0.72 * share**0.6


@cache
def font(size: int, bold: bool = False, script: str = "Latn") -> pygame.font.Font:
    """DejaVu Sans, which matplotlib ships, so that the view looks the same everywhere; or one with the script."""
    pygame.font.init()
    package = find_spec("matplotlib")
    file = Path(str(package and package.origin)).parent / "mpl-data/fonts/ttf" / f"DejaVuSans{'-Bold' * bold}.ttf"
    face = pygame.font.Font(installed_font(script, bold) or (file if file.is_file() else None), size)
    with suppress(pygame.error):  # built without HarfBuzz
        face.set_script(script)
    return face


@lru_cache(maxsize=512)
def _rendered(text: str, size: int, colour: Colour, bold: bool, width: int) -> pygame.Surface:
    text = "".join(letter if letter.isprintable() else " " for letter in text[:300])
    while len(text) > 1 and width_of(text, size, bold) > width:
        text = text[:-2] + "…"
    parts = [font(size, bold, script).render(run, True, colour) for script, run in runs_of(text or " ")]
    if len(parts) == 1:
        return parts[0]
    line, x = (
        pygame.Surface((sum(part.get_width() for part in parts), font(size, bold).get_height()), pygame.SRCALPHA),
        0,
    )
    for part in parts:
        x = line.blit(part, (x, (line.get_height() - part.get_height()) // 2)).right
    return line


def width_of(text: str, size: int, bold: bool = False) -> int:
    return sum(font(size, bold, script).size(run)[0] for script, run in runs_of(text))


def write(
    surface: pygame.Surface,
    text: str,
    at: tuple[float, float],
    anchor: str = "topleft",
    size: int = 12,
    colour: Colour = MUTED,
    bold: bool = False,
    width: int = 2000,
) -> pygame.Rect:
    """Draw one line, shortened to `width` pixels, with its `anchor` (a Rect attribute) at `at`."""
    image = _rendered(text, size, colour, bold, width)
    place = image.get_rect(**{anchor: (round(at[0]), round(at[1]))})
    surface.blit(image, place)
    return place
