"""The side panel: mode, speed, risk against its threshold, time to collision, and the g-g diagram."""

import math

import numpy as np
import pygame

from ..core.messages import Array, Control
from ..core.specs import GRAVITY
from ..experiment.frames import Frame, Stage
from . import shapes, style
from .history import History
from .style import Colour

WIDTH = 248  # pixels
_MARGIN = 16
_INNER = WIDTH - 2 * _MARGIN
_SHORT_TTC, _LONG_TTC = 1.5, 6.0  # s: shown as urgent; a full bar
_TRAIL = 2.0  # s of accelerations in the g-g diagram


def draw_panel(surface: pygame.Surface, stage: Stage, frame: Frame, history: History) -> None:
    surface.fill(style.PANEL)
    past = history.until(frame.truth.time)
    now = past[-1]
    title, _, subtitle = stage.title.partition(" · ")
    style.write(surface, title, (_MARGIN, 6 if subtitle else 14), size=14, colour=style.TEXT, bold=True, width=_INNER)
    style.write(surface, subtitle, (_MARGIN, 24), size=11, width=_INNER)
    heading, note, colour = _describe_mode(stage, frame, history)
    card = pygame.draw.rect(surface, style.mix(style.PANEL, colour, 0.22), (_MARGIN, 42, _INNER, 50), border_radius=6)
    pygame.draw.rect(surface, colour, (*card.topleft, 5, 50), border_top_left_radius=6, border_bottom_left_radius=6)
    style.write(surface, heading, (card.left + 15, 49), size=14, colour=style.TEXT, bold=True, width=_INNER - 16)
    style.write(surface, note, (card.left + 15, 71), size=11, colour=style.PALE, width=_INNER - 22)

    _reading(surface, 108, "Speed", f"{now['speed'] * 3.6:.0f} km/h")
    _reading(surface, 136, "Clearance", _quantity(frame.clearance, "m"))
    _reading(surface, 164, "Time to collision", _quantity(frame.ttc, "s"))
    urgent = frame.ttc < _SHORT_TTC
    _gauge(surface, 188, frame.ttc / _LONG_TTC, style.VERMILION if urgent else style.SKY)
    risk, threshold = now["risk"], now["threshold"]
    _reading(surface, 206, "Risk", f"{risk:.3f}" if math.isfinite(risk) else "–")
    limited = 0 < threshold < math.inf
    _gauge(surface, 230, risk / (2 * threshold) if limited else 0, style.VERMILION if risk >= threshold else style.SKY)
    if limited:
        surface.fill(style.TEXT, (WIDTH // 2 - 1, 226, 2, 14))
        style.write(surface, f"threshold {threshold:.3g}", (WIDTH / 2, 243), "midtop", 10)
    _draw_gg(surface.subsurface((0, 268, WIDTH, surface.get_height() - 268)), past)
    wanted = frame.plan.detail.get("driver") if frame.plan else None
    if surface.get_height() >= 580:
        _draw_controls(surface, 492, frame.control, None if wanted is None else Control(*wanted[:3]))


def _describe_mode(stage: Stage, frame: Frame, history: History) -> tuple[str, str, Colour]:
    """A heading, a note and a colour for what the agent is doing."""
    plan = frame.plan
    for contact in history.contacts_until(frame.truth.time):
        if contact.first == 0:
            return "Collision", f"{contact.speed * 3.6:.0f} km/h with {stage.names[contact.second]}", style.VERMILION
    if plan is None:
        return "Driving", "the agent shows no plan", style.MUTED
    note = manoeuvre_in_words(plan.manoeuvre) if plan.manoeuvre else f"{plan.layer} layer"
    failure = f"failed: {', '.join(frame.scene.failed)}" if frame.scene and frame.scene.failed else ""
    if plan.layer == "blind":
        return "Blind: stopping", failure, style.ORANGE
    if plan.layer == "safety":
        return "Safety check", failure or "the last way to stop", style.VERMILION
    note = failure or note
    if "driver" in plan.detail:
        held = " and ".join(
            name for name, share in zip(("pedals", "wheel"), plan.detail["driver"][3:], strict=True) if share
        )
        return (
            (f"Shield: {held}", note, style.ORANGE)
            if held
            else ("Driver", failure or "the shield is watching", style.SKY)
        )
    return ("Emergency", note, style.ORANGE) if plan.emergency else ("Driving", note, style.SKY)


def manoeuvre_in_words(number: int) -> str:
    """One of Lee and Kum's twelve directions: 1 ahead, 4 left, 7 braking, 10 right."""
    if not 1 <= number <= 12:
        return f"manoeuvre {number}"
    forward, left = (round(turn((number - 1) * math.pi / 6), 2) for turn in (math.cos, math.sin))
    pedal = ["speed up" if forward > 0 else "brake"] * bool(forward)
    wheel = [f"{'swerve' if abs(left) > 0.5 else 'bear'} {'left' if left > 0 else 'right'}"] * bool(left)
    return " and ".join(pedal + wheel)


def _quantity(value: float, unit: str) -> str:
    return f"{value:.1f} {unit}" if abs(value) < 1000 else "–"


def _reading(surface: pygame.Surface, top: int, name: str, value: str) -> None:
    style.write(surface, name, (_MARGIN, top + 4))
    style.write(surface, value, (WIDTH - _MARGIN, top), "topright", 17, style.TEXT, bold=True, width=112)


def _gauge(surface: pygame.Surface, top: int, share: float, colour: Colour) -> None:
    pygame.draw.rect(surface, style.RULE, (_MARGIN, top, _INNER, 6), border_radius=3)
    if 0 < share < math.inf:
        pygame.draw.rect(surface, colour, (_MARGIN, top, max(min(share, 1) * _INNER, 3), 6), border_radius=3)


def _draw_controls(surface: pygame.Surface, top: int, control: Control, wanted: Control | None) -> None:
    """Bars for what the car gets, and under a shield a tick for what its driver `wanted`."""
    left, length = _MARGIN + 64, _INNER - 64
    for row, (name, start, scale) in enumerate((("Throttle", 0, 1), ("Brake", 0, 1), ("Steer", 0.5, -0.5))):
        y = top + 24 * row
        style.write(surface, name, (_MARGIN, y + 3), "midleft")
        low, high = sorted((start, min(max(start + scale * control[row], 0), 1)))
        pygame.draw.rect(surface, style.RULE, (left, y, length, 6), border_radius=3)
        pygame.draw.rect(surface, style.SKY, (left + low * length, y, (high - low) * length + 1, 6), border_radius=3)
        if wanted:
            surface.fill(style.YELLOW, (left + min(max(start + scale * wanted[row], 0), 1) * length - 1, y - 4, 3, 14))
    if wanted:
        style.write(surface, "| the driver's own", (WIDTH - _MARGIN, top + 64), "topright", 10, style.YELLOW)


def _draw_gg(surface: pygame.Surface, past: Array) -> None:
    style.write(surface, "Acceleration (g-g)", (_MARGIN, 0))
    radius = min(74, (surface.get_height() - 64) / 2)
    centre = np.array([WIDTH / 2, 40 + radius])
    for share in (0.5, 1.0):
        shapes.line(surface, centre + share * radius * shapes.CIRCLE, style.RULE)
        style.write(surface, f"{share:g} g", tuple(centre + share * radius * 0.72 + 1), size=9)
    for name, way, anchor in (
        ("forward", (0, -1), "midbottom"),
        ("brake", (0, 1), "midtop"),
        ("left", (-1, 0), "midright"),
        ("right", (1, 0), "midleft"),
    ):
        shapes.line(surface, [centre, centre + np.multiply(way, radius)], style.RULE)
        style.write(surface, name, tuple(centre + np.multiply(way, radius + 5)), anchor, 10)
    recent = past[past["time"] >= past["time"][-1] - _TRAIL]
    in_g = np.column_stack([recent["lateral_accel"], recent["accel"]]) / GRAVITY
    points = centre - radius * in_g.clip(-1.15, 1.15)
    shapes.line(surface, points, style.BLUE, 2)
    shapes.discs(surface, points[-1], style.SKY, 5)
