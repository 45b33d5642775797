"""Each method's reasoning, drawn from `Plan.detail`. An overlay appears whenever its key does, whichever layer won."""

from collections.abc import Callable
from functools import partial

import numpy as np
import pygame

from ..agents.planning.potential_field import Field, potential_grid
from ..agents.risk.occupancy import OCCUPIED, Occupancy, risk_grid
from ..core.messages import Array, Plan, Scene
from ..core.road import Road
from . import shapes, style
from .canvas import Canvas
from .graph import Graph, ceiling
from .heat import paint_heat

Chart = Callable[[pygame.Surface], None]

_POTENTIAL_TOP = 2.0  # the road alone spans 0 to 1
_SPEED_LABEL_GAP = 96  # pixels


class Overlay:
    """Draws the detail named `key`, if it has `shape`; None stands for any length above 0."""

    key: str
    shape: tuple[int | None, ...]

    def __init__(self, road: Road, scene: Scene, plan: Plan) -> None:
        self.road, self.scene, self.plan = road, scene, plan
        self.data = np.asarray(plan.detail[self.key], float)

    def underlay(self, canvas: Canvas) -> None:
        """Draw beneath the bodies."""

    def marks(self, canvas: Canvas) -> None:
        """Draw above everything else."""

    def charts(self) -> list[Chart]:
        return []


class SpeedProfile(Overlay):
    key, shape = "stations", (None, 5)

    def underlay(self, canvas: Canvas) -> None:
        s, d, probability = self.data.T[:3]

        def ribbon(along: Array, across: Array) -> Array:
            on_path = abs(across - np.interp(along, s, d)[:, None]) < 0.9
            return np.interp(along, s, probability, left=0, right=0)[:, None] * on_path

        paint_heat(canvas, ribbon, ceiling(probability, 0.1), "collision probability")

    def marks(self, canvas: Canvas) -> None:
        s, d, _, _, planned = self.data.T
        spacing = 5 * np.ceil(_SPEED_LABEL_GAP / canvas.scale / 5)
        for post in np.arange(np.ceil(s[0] / spacing) * spacing, min(s[-1], canvas.span[1]), spacing):
            foot = canvas.from_road(post, np.interp(post, s, d))
            head = canvas.from_road(post, self.road.left + 24 / canvas.scale)
            speed = np.interp(post, s, planned)
            if canvas.label(f"{speed * 3.6:.0f} km/h", head, "midbottom", style.GREEN):
                shapes.dashes(canvas.surface, foot, head, style.MARKING)
            if speed == 0:
                break

    def charts(self) -> list[Chart]:
        return [self._chart_probability, self._chart_speed]

    def _graph(self, surface: pygame.Surface, title: str, top: float) -> tuple[Graph, Array]:
        ahead = self.data[:, 0] - self.scene.ego.s
        return Graph(surface, title, "ahead (m)", (0, ceiling(ahead, 20)), (0, top)), ahead

    def _chart_probability(self, surface: pygame.Surface) -> None:
        graph, ahead = self._graph(surface, "Collision probability", ceiling(self.data[:, 2], 0.1))
        graph.curve(ahead, self.data[:, 2], style.ORANGE)

    def _chart_speed(self, surface: pygame.Surface) -> None:
        allowed, planned = self.data.T[3:] * 3.6
        graph, ahead = self._graph(surface, "Speed ahead (km/h)", ceiling(1.05 * allowed, 30))
        graph.curve(ahead, planned, style.GREEN, 3, "planned")
        graph.curve(ahead, allowed, style.TEXT, 1, "allowed")


class PotentialField(Overlay):
    key, shape = "field", (len(Field._fields),)

    def _grid(self, s: Array, d: Array) -> Array:
        return potential_grid(Field(*self.data.tolist()), self._pairs("points"), s, d)

    def _pairs(self, key: str) -> Array:
        return np.array(self.plan.detail.get(key, ()), float).reshape(-1, 2)

    def underlay(self, canvas: Canvas) -> None:
        paint_heat(canvas, self._grid, _POTENTIAL_TOP, "potential")

    def marks(self, canvas: Canvas) -> None:
        shapes.line(canvas.surface, canvas.from_road(*self._pairs("piece").T), style.TEXT, 2)
        shapes.discs(canvas.surface, canvas.from_road(*self._pairs("minima").T), style.SKY, 3)
        canvas.legend |= {"minima": ("disc", style.SKY), "quintic piece": ("line", style.TEXT)}

    def charts(self) -> list[Chart]:
        return [self._chart_slice] if len(self._pairs("minima")) else []

    def _chart_slice(self, surface: pygame.Surface) -> None:
        """The most obstructed slice, or the nearest of equals."""
        minima, across = self._pairs("minima"), np.linspace(self.road.right, self.road.left, 120)
        values = self._grid(minima[:, 0].copy(), across)
        worst = int(np.argmax(values.sum(axis=1).round(1)))
        s, d = minima[worst]
        title = f"Potential {s - self.scene.ego.s:.0f} m ahead"
        graph = Graph(surface, title, "d (m)", (self.road.left, self.road.right), (0, _POTENTIAL_TOP))
        graph.curve(across, values[worst], style.ORANGE)
        shapes.discs(surface, graph.place(d, np.interp(d, across, values[worst])), style.SKY, 4)
        graph.explain("minimum", "disc", style.SKY)


class OccupancyMap(Overlay):
    key, shape = "occupancy", (len(Occupancy._fields),)

    def underlay(self, canvas: Canvas) -> None:
        grid = partial(risk_grid, Occupancy(*self.data.tolist()), self.scene.tracks)
        paint_heat(canvas, grid, OCCUPIED, "occupancy risk (1/s)")


class Candidates(Overlay):
    key, shape = "candidates", (None, 6)

    def _rays(self, canvas: Canvas) -> tuple[Array, Array]:
        s, d = self.scene.ego.s, self.scene.ego.d
        return canvas.from_road(s, d), canvas.from_road(s + self.data[:, 0], d + self.data[:, 1])

    def underlay(self, canvas: Canvas) -> None:
        start, ends = self._rays(canvas)
        for number, end in enumerate(ends, 1):
            chosen = number == self.plan.manoeuvre
            shapes.line(canvas.surface, [start, end], style.GREEN if chosen else style.MUTED, 3 if chosen else 1)

    def marks(self, canvas: Canvas) -> None:
        surface = canvas.surface
        start, ends = self._rays(canvas)
        for number, (end, safe) in enumerate(zip(ends, self.data[:, 5], strict=True), 1):
            chosen = number == self.plan.manoeuvre
            shapes.discs(surface, end, style.GREEN if chosen else style.GROUND, 7 if chosen else 5)
            if not safe:
                shapes.crosses(surface, end, style.VERMILION, 3)
            elif not chosen:
                shapes.discs(surface, end, style.TEXT, 2)
            outwards = (end - start) / max(np.hypot(*(end - start)), 1)
            shapes.discs(surface, end + 13 * outwards, style.GROUND, 7)
            place = style.write(surface, str(number), tuple(end + 13 * outwards), "center", 10, style.TEXT, chosen)
            canvas.taken += [place, pygame.Rect(end - 6, (12, 12))]
        canvas.legend |= {
            "safe candidate": ("disc", style.TEXT),
            "unsafe": ("cross", style.VERMILION),
            "chosen": ("disc", style.GREEN),
        }

    def charts(self) -> list[Chart]:
        return [self._chart_risks]

    def _chart_risks(self, surface: pygame.Surface) -> None:
        numbers = np.arange(1, len(self.data) + 1)
        title = "Candidates: mean risk, range (1/s)"
        graph = Graph(surface, title, "candidate", (0.4, len(numbers) + 0.6), (0, ceiling(self.data[:, 2], 1)), numbers)
        for number, (highest, mean, lowest, safe) in enumerate(self.data[:, 2:], 1):
            chosen = number == self.plan.manoeuvre
            graph.bar(number, mean, 0.3, style.GREEN if chosen else style.MUTED if safe else style.RULE)
            graph.curve([number, number], [lowest, highest], style.TEXT if safe else style.MARKING, 1)
            if chosen:
                shapes.discs(surface, graph.place(number, highest), style.GREEN, 5)
            elif not safe:
                shapes.crosses(surface, graph.place(number, highest), style.VERMILION, 3)


class Paths(Overlay):
    """Any set of candidate paths. A cost that is not finite marks one as rejected."""

    key, shape = "paths", (None, None, 2)

    def __init__(self, road: Road, scene: Scene, plan: Plan) -> None:
        super().__init__(road, scene, plan)
        self.costs = np.resize(plan.detail.get("path_costs", 0.0), len(self.data))
        self.chosen = np.isin(np.arange(len(self.data)), plan.detail.get("path_chosen", ()))

    def underlay(self, canvas: Canvas) -> None:
        paths, rejected = canvas.from_road(self.data[..., 0], self.data[..., 1]), ~np.isfinite(self.costs)
        shapes.line(canvas.surface, paths[rejected], style.MARKING)
        shapes.crosses(canvas.surface, paths[rejected, -1], style.VERMILION, 2)
        shapes.line(canvas.surface, paths[~rejected], style.MUTED)
        shapes.discs(canvas.surface, paths[~rejected, -1], style.TEXT, 2)
        canvas.legend["candidate"] = ("disc", style.TEXT)
        if rejected.any():
            canvas.legend["rejected"] = ("cross", style.VERMILION)

    def marks(self, canvas: Canvas) -> None:
        for path in self.data[self.chosen]:
            shapes.discs(canvas.surface, canvas.from_road(*path[-1]), style.GREEN, 5)
            canvas.legend["chosen"] = ("disc", style.GREEN)

    def charts(self) -> list[Chart]:
        return [self._chart_costs] if np.isfinite(self.costs).any() else []

    def _chart_costs(self, surface: pygame.Surface) -> None:
        kept = np.isfinite(self.costs)
        costs = np.log10(1 + self.costs.clip(0))
        across = (self.road.left, self.road.right)
        graph = Graph(surface, "Candidates: log₁₀(1 + cost)", "final d (m)", across, (0, ceiling(costs, 1)))
        places = graph.place(self.data[:, -1, 1], costs)
        shapes.discs(surface, places[kept], style.PALE, 2)
        shapes.discs(surface, places[self.chosen], style.GREEN, 5)
        graph.explain("chosen", "disc", style.GREEN)


_OVERLAYS = (SpeedProfile, PotentialField, OccupancyMap, Candidates, Paths)


def overlays_for(road: Road, scene: Scene | None, plan: Plan | None) -> list[Overlay]:
    if scene is None or plan is None:
        return []
    return [kind(road, scene, plan) for kind in _OVERLAYS if _fits(np.shape(plan.detail.get(kind.key, 0)), kind.shape)]


def _fits(shape: tuple[int, ...], wanted: tuple[int | None, ...]) -> bool:
    return len(shape) == len(wanted) and all(
        0 < size == (need or size) for size, need in zip(shape, wanted, strict=True)
    )
