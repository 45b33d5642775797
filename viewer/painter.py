"""Lays out and draws one whole picture. It needs no window, so exports use it too."""

from functools import partial
from typing import NamedTuple

import numpy as np
import pygame

from ..core.messages import STREET, Array
from ..core.specs import STEP
from ..experiment.frames import Frame, Stage
from . import panel, shapes, streets, style, surroundings, world
from .canvas import Canvas
from .controls import DRIVING_KEYS, KEYS, LAYERS, Controls
from .graph import Graph, ceiling
from .history import History
from .overlays import Chart, overlays_for

SMALLEST = (800, 480)  # pixels; a smaller picture is drawn at this size and shrunk
_FOOTER, _CHARTS, _CHART_WIDTH = 32, 140, 230  # pixels


class Layout(NamedTuple):
    world: pygame.Rect
    charts: pygame.Rect
    panel: pygame.Rect
    footer: pygame.Rect
    timeline: pygame.Rect


def layout(size: tuple[int, int], charts: bool = True) -> Layout:
    width, height = size
    left, foot = width - panel.WIDTH, height - _FOOTER
    top = foot - charts * max(_CHARTS, height // 4)
    return Layout(
        pygame.Rect(0, 0, left, top),
        pygame.Rect(0, top, left, foot - top),
        pygame.Rect(left, 0, panel.WIDTH, foot),
        pygame.Rect(0, foot, width, _FOOTER),
        pygame.Rect(176, foot, left - 192, _FOOTER),
    )


class Painter:
    """Draws the frames of one episode. `history` must hold a frame before that frame is drawn."""

    def __init__(self, stage: Stage, controls: Controls, timeline: bool = False) -> None:
        self.stage, self.controls, self.history = stage, controls, History()
        self.rival: tuple[str, Array] | None = None  # another episode's name, and its ego at each step
        self._timeline, self._drawing = (
            timeline,
            streets.drawing_of(stage.streets() if stage.streets else np.empty(0, STREET)),
        )

    def draw(self, surface: pygame.Surface, frame: Frame, note: str = "", camera: Array | None = None) -> None:
        """`note` goes in the bottom right corner, and `camera` is an RGB image for the inset."""
        size = _working_size(surface.get_size())
        if size != surface.get_size():
            larger = pygame.Surface(size, depth=32)
            self.draw(larger, frame, note, camera)
            surface.blit(pygame.transform.smoothscale(larger, surface.get_size()), (0, 0))
            return
        places = layout(size, "charts" in self.controls.layers)
        self._draw_world(surface.subsurface(places.world), frame, camera)
        if places.charts:
            self._draw_charts(surface.subsurface(places.charts), frame)
        panel.draw_panel(surface.subsurface(places.panel), self.stage, frame, self.history)
        self._draw_footer(surface, places, frame.truth.time, note)
        if self.controls.help:
            self._draw_help(surface)

    def timeline_share(self, size: tuple[int, int], position: tuple[int, int]) -> tuple[float, bool]:
        """How far along the timeline a window position is, from 0 to 1, and whether it is on it."""
        working = _working_size(size)
        x, y = np.multiply(position, working) / size
        bar = layout(working).timeline
        return min(max((x - bar.left) / bar.width, 0.0), 1.0), bar.inflate(16, 0).collidepoint(x, y)

    def _draw_world(self, surface: pygame.Surface, frame: Frame, camera: Array | None) -> None:
        (time, bodies, *_), observation, scene, plan = frame[:4]
        bodies, layers = bodies[bodies["height"] > 0], self.controls.layers  # an absent actor has no height
        canvas = Canvas(surface, self.stage.road, bodies[0], self.controls.zoom)
        overlays = overlays_for(canvas.road, scene, plan) if "method" in layers else []
        streets.draw_road(canvas, self._drawing)
        if scene and "map" in layers:
            surroundings.draw_free_space(canvas, scene)
        if self.stage.scenery and "bodies" in layers:
            surroundings.draw_scenery(canvas, self.stage.scenery(*canvas.span))
        if self.stage.lines is not None:
            streets.draw_stop_lines(canvas, self.stage.lines, frame.truth.lights)
        for overlay in overlays:
            overlay.underlay(canvas)
        world.draw_trail(canvas, self.history.until(time))
        if plan and "path" in layers:
            world.draw_path(canvas, plan)
        if self.rival:
            world.draw_rival(canvas, *self.rival, round(time / STEP))
        world.draw_bodies(canvas, bodies if "bodies" in layers else bodies[:1])
        if observation and "lidar" in layers:
            world.draw_lidar(canvas, observation, bodies[0])
        if scene and "map" in layers:
            surroundings.draw_static_map(canvas, scene)
        if observation and self.stage.sensors and "radar" in layers:
            world.draw_radar(canvas, observation, bodies[0], self.stage.sensors)
        if scene and "tracks" in layers:
            world.draw_tracks(canvas, scene)
            if plan:
                world.draw_predictions(canvas, scene, plan)
        for overlay in overlays:
            overlay.marks(canvas)
        world.draw_contacts(canvas, self.history.contacts_until(time), bodies)
        if "bodies" in layers:
            world.draw_names(canvas, self.stage.names, bodies)
        world.draw_distances(canvas)
        canvas.draw_scale_bar()
        canvas.draw_legend()
        if camera is not None and "camera" in layers:
            _draw_inset(surface, camera)

    def _draw_charts(self, surface: pygame.Surface, frame: Frame) -> None:
        """Speed and risk over time, as far as the method's own charts leave room, and then those."""
        surface.fill(style.PANEL)
        width, height = surface.get_size()
        room = width // _CHART_WIDTH
        overlays = overlays_for(self.stage.road.at(frame.truth.bodies[0]["s"]), frame.scene, frame.plan)
        own = [chart for overlay in overlays for chart in overlay.charts()][:room]
        shared: list[Chart] = [partial(self._chart_speed, time=frame.truth.time)]
        if np.isfinite(self.history.moments["risk"]).any():
            shared.append(partial(self._chart_risk, time=frame.truth.time))
        charts = shared[: room - len(own)] + own
        each = width // max(len(charts), min(room, 3))  # a chart that comes and goes does not shift the others
        for column, chart in enumerate(charts):
            chart(surface.subsurface((column * each, 0, each, height)))

    def _chart_speed(self, surface: pygame.Surface, time: float) -> None:
        self._chart_over_time(surface, "Speed (km/h)", self.history.moments["speed"] * 3.6, 30, time)

    def _chart_risk(self, surface: pygame.Surface, time: float) -> None:
        threshold = self.history.until(time)["threshold"][-1]
        least = 1.2 * threshold if 0 < threshold < np.inf else 1e-3
        self._chart_over_time(surface, "Risk", self.history.moments["risk"], least, time).level(threshold, "threshold")

    def _chart_over_time(self, surface: pygame.Surface, title: str, values: Array, least: float, time: float) -> Graph:
        times = self.history.moments["time"]
        end = ceiling(times, 1.0 if self._timeline else 10.0)
        graph = Graph(surface, title, "time (s)", (0, end), (0, ceiling(values, least)))
        past = times <= time
        graph.curve(times[~past], values[~past], style.MARKING, 1)
        graph.curve(times[past], values[past], style.SKY)
        shapes.discs(surface, graph.place(time, values[past][-1]), style.TEXT, 3)
        return graph

    def _draw_footer(self, surface: pygame.Surface, places: Layout, time: float, note: str) -> None:
        footer, bar, controls = places.footer, places.timeline, self.controls
        surface.fill(style.GROUND, footer)
        style.write(surface, f"{time:.2f} s", (72, footer.centery), "midright", 13, style.TEXT, bold=True)
        pace = "paused" if controls.paused else f"{controls.speed:g}× speed"
        style.write(surface, pace, (84, footer.centery), "midleft", 11)
        room = panel.WIDTH - 16 if self._timeline else footer.width - 200
        style.write(surface, note, (footer.right - 16, footer.centery), "midright", 11, width=room)
        if self._timeline:
            moments = self.history.moments
            scale = bar.width / (moments["time"][-1] or 1.0)
            surface.fill(style.RULE, (bar.left, bar.centery - 2, bar.width, 4))
            surface.fill(style.SKY, (bar.left, bar.centery - 2, time * scale, 4))
            step = bar.width / len(moments)
            for moment in moments["time"][moments["emergency"] > 0]:
                surface.fill(style.ORANGE, (bar.left + moment * scale, bar.centery - 4, step + 2, 8))
            for contact in self.history.contacts:
                if contact.first == 0:
                    shapes.crosses(surface, (bar.left + contact.time * scale, bar.centery), style.VERMILION, 8)
            shapes.discs(surface, (bar.left + time * scale, bar.centery), style.TEXT, 6)

    def _draw_help(self, surface: pygame.Surface) -> None:
        shown, listed = self.controls.layers, DRIVING_KEYS if self.controls.driving else KEYS
        layers = [(str(key), f"{name}: {'on' if name in shown else 'off'}") for key, name in enumerate(LAYERS, 1)]
        card = pygame.Rect(0, 0, 430, 21 * (len(listed) + len(layers)) + 28)
        card.center = surface.get_rect().center
        pygame.draw.rect(surface, style.PANEL, card, border_radius=8)
        pygame.draw.rect(surface, style.MARKING, card, 1, border_radius=8)
        for row, (keys, effect) in enumerate([*listed, *layers]):
            y = card.top + 17 + 21 * row
            style.write(surface, keys, (card.left + 136, y), "topright", colour=style.TEXT, bold=True)
            style.write(surface, effect, (card.left + 152, y), colour=style.PALE)


def _working_size(size: tuple[int, int]) -> tuple[int, int]:
    growth = max(SMALLEST[0] / size[0], SMALLEST[1] / size[1], 1.0)
    return round(size[0] * growth), round(size[1] * growth)


def _draw_inset(surface: pygame.Surface, image: Array) -> None:
    picture = pygame.image.frombuffer(image.tobytes(), (image.shape[1], image.shape[0]), "RGB")
    room = pygame.Rect(0, 0, 0.3 * surface.get_width(), 0.3 * surface.get_height())
    place = picture.get_rect().fit(room)
    place.topright = (surface.get_width() - 10, 10)
    surface.blit(pygame.transform.smoothscale(picture, place.size), place)
    pygame.draw.rect(surface, style.MARKING, place.inflate(2, 2), 1)
