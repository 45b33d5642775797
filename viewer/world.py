"""The layers that every agent shares: road, true bodies, sensor data, tracks and the planned path."""

import math
from collections.abc import Sequence

import numpy as np
import pygame

from ..core.geometry import outlines
from ..core.messages import Array, Contact, Observation, Plan, Scene
from ..core.specs import Sensors
from . import shapes, style
from .canvas import Canvas

_DASH, _DASH_PERIOD = 3.0, 9.0  # m of lane marking
_POST_SPACING = 20  # m between distance labels
_ROAD_RETURN = 0.25  # m: lower returns are drawn faintly
_ARROW_TIME = 0.4  # s of travel that a velocity arrow spans
_SIGMAS = 3
_FAINT_LIDAR, _FAINT_RADAR = (62, 78, 102), (84, 58, 80)
# A car seen from above, in shares of its length and width.
_HULL = np.array([(0.5, 0.3), (0.47, 0.43), (0.4, 0.5), (-0.44, 0.5), (-0.5, 0.38)])
_WINDSCREEN = np.array([(0.25, 0.2), (0.22, 0.4), (0.08, 0.34)])
_REAR_WINDOW = np.array([(-0.27, 0.32), (-0.37, 0.36)])


def draw_road(canvas: Canvas) -> None:
    road, surface, (first, last) = canvas.road, canvas.surface, canvas.span
    surface.fill(style.GROUND)
    s = np.linspace(first, last, 64)
    left, right = canvas.from_road(s, road.left), canvas.from_road(s, road.right)
    shapes.polygon(surface, np.vstack([left, right[::-1]]), style.ASPHALT)
    for kerb in (left, right):
        shapes.line(surface, kerb, style.RULE, 2)
    starts = np.arange(first // _DASH_PERIOD * _DASH_PERIOD, last, _DASH_PERIOD)
    for border in range(road.lanes + 1):
        d = (road.lanes / 2 - border) * road.lane_width
        solid = border in (0, road.oncoming, road.lanes)
        for piece in canvas.from_road([s] if solid else np.add.outer(starts, [0, _DASH]), d):
            shapes.line(surface, piece, style.MARKING)


def draw_distances(canvas: Canvas) -> None:
    road, (first, last) = canvas.road, canvas.span
    spacing = _POST_SPACING * math.ceil(4 / canvas.scale)
    for post in range(math.ceil(first / spacing) * spacing, math.ceil(last), spacing):
        canvas.label(f"{post} m", canvas.from_road(post, road.right - 14 / canvas.scale), "center", style.MARKING)


def draw_bodies(canvas: Canvas, bodies: Array) -> None:
    canvas.legend["ego"] = ("box", style.SKY)
    for body, box in zip(*_in_view(canvas, bodies[::-1]), strict=True):
        colour = style.BODY if body["id"] else style.SKY
        if body["id"]:
            canvas.legend["true body"] = ("box", style.BODY)
        canvas.taken.append(pygame.Rect(*box.min(axis=0), *np.ptp(box, axis=0)))
        if not (3.0 < body["length"] < 6.0 and 1.4 < body["width"] < 2.3):
            shapes.polygon(canvas.surface, box, colour)
            continue
        centre, axes = box.mean(axis=0), box[0] - box[[1, 3]]
        glass = style.mix(colour, style.GROUND, 0.65)
        for half, shade in ((_HULL, colour), (_WINDSCREEN, glass), (_REAR_WINDOW, glass)):
            shapes.polygon(canvas.surface, centre + np.vstack([half, half[::-1] * (1, -1)]) @ axes, shade)


def draw_trail(canvas: Canvas, past: Array) -> None:
    trail = canvas.from_map(np.column_stack([past["x"], past["y"]])[-200:])
    shapes.line(canvas.surface, trail, style.BLUE, 2)


def draw_contacts(canvas: Canvas, contacts: list[Contact]) -> None:
    for contact in contacts:
        centre = canvas.from_map((contact.x, contact.y))
        shapes.line(canvas.surface, centre + shapes.CIRCLE * 3.2 * canvas.scale, style.VERMILION, 2)
        canvas.legend["contact"] = ("ellipse", style.VERMILION)


def draw_lidar(canvas: Canvas, observation: Observation, ego: Array) -> None:
    cloud = observation.lidar.astype(float)
    if len(cloud):
        pixels, low = _from_car(canvas, ego, cloud), _on_road(cloud, observation)
        shapes.specks(canvas.surface, pixels[low], _FAINT_LIDAR)
        shapes.specks(canvas.surface, pixels[~low], style.TEXT, 2)
        canvas.legend["lidar"] = ("dots", style.TEXT)


def draw_radar(canvas: Canvas, observation: Observation, ego: Array, sensors: Sensors) -> None:
    returns = observation.radar
    if len(returns):
        mounts = np.array([(at.x, at.y, at.z, math.radians(at.yaw_deg)) for at in sensors.radar.mounts.values()])
        bearing, rise = mounts[returns["mount"], 3] + returns["azimuth"], returns["elevation"]
        rays = np.column_stack([np.cos(rise) * np.cos(bearing), np.cos(rise) * np.sin(bearing), np.sin(rise)])
        points = mounts[returns["mount"], :3] + rays * returns["range"][:, None]
        for centre, low in zip(_from_car(canvas, ego, points), _on_road(points, observation), strict=True):
            shapes.diamond(canvas.surface, centre, _FAINT_RADAR if low else style.PINK)
        canvas.legend["radar"] = ("diamond", style.PINK)


def draw_outline_points(canvas: Canvas, scene: Scene) -> None:
    if len(scene.points):
        shapes.discs(canvas.surface, canvas.from_road(*scene.points.T), style.TEXT, 1)
        canvas.legend["scanned outline"] = ("dots", style.TEXT)


def draw_tracks(canvas: Canvas, scene: Scene) -> None:
    """What the agent believes, drawn where it believes it: any gap to the true bodies is its error."""
    surface, tracks = canvas.surface, scene.tracks
    boxes = outlines(tracks["s"], tracks["d"], tracks["heading"], tracks["length"], tracks["width"])
    near = (boxes[..., 0].max(axis=1) > canvas.span[0]) & (boxes[..., 0].min(axis=1) < canvas.span[1])
    for track, box in zip(tracks[near], boxes[near], strict=True):
        box[:, 0] = box[:, 0].clip(*canvas.span)
        pieces = 2 + int(min(track["length"], 200) / 5)  # a long wall bends with the road
        edges = np.linspace(box, np.roll(box, -1, axis=0), pieces, axis=1).reshape(-1, 2)
        shapes.line(surface, canvas.from_road(*edges.T), style.YELLOW)
        canvas.legend["track"] = ("outline", style.YELLOW)
        if not track["static"]:
            centre, velocity = np.array([track["s"], track["d"]]), np.array([track["vs"], track["vd"]])
            start, end = canvas.from_road(*np.array([centre, centre + _ARROW_TIME * velocity]).T)
            shapes.arrow(surface, start, end, style.YELLOW)
            _draw_ellipse(canvas, centre, np.diag([track["sigma_s"], track["sigma_d"]]) ** 2)
    _draw_ellipse(canvas, np.array([scene.ego.s, scene.ego.d]), scene.cov[:2, :2])


def draw_names(canvas: Canvas, names: Sequence[str], bodies: Array) -> None:
    """Name each body once, above or below it."""
    named = {0}
    for body, box in zip(*_in_view(canvas, bodies), strict=True):
        x, top, bottom = box[:, 0].mean(), box[:, 1].min() - 4, box[:, 1].max() + 4
        for y, anchor in ((top, "midbottom"), (bottom, "midtop")):
            if body["id"] not in named and canvas.label(names[body["id"]], (x, y), anchor, style.PALE):
                named.add(body["id"])


def draw_path(canvas: Canvas, plan: Plan) -> None:
    if len(plan.path):
        shapes.line(canvas.surface, canvas.from_road(plan.path["s"], plan.path["d"]), style.GREEN, 3)
        canvas.legend["planned path"] = ("line", style.GREEN)


def _draw_ellipse(canvas: Canvas, centre: Array, cov: Array) -> None:
    if np.isfinite(cov).all() and cov.any():
        variances, axes = np.linalg.eigh(cov)
        edge = centre + shapes.CIRCLE * _SIGMAS * np.sqrt(variances.clip(0)) @ axes.T
        pixels = canvas.from_road(*edge.T)
        shapes.line(canvas.surface, pixels, style.GROUND, 3)  # keeps it legible on a pale body
        shapes.line(canvas.surface, pixels, style.YELLOW)
        canvas.legend[f"position, {_SIGMAS}σ"] = ("ellipse", style.YELLOW)


def _in_view(canvas: Canvas, bodies: Array) -> tuple[Array, Array]:
    """The bodies that may be seen, and their corners in pixels."""
    boxes = canvas.from_map(outlines(bodies["x"], bodies["y"], bodies["yaw"], bodies["length"], bodies["width"]))
    seen = ((boxes.max(axis=1) > 0) & (boxes.min(axis=1) < canvas.surface.get_size())).all(axis=1)
    return bodies[seen], boxes[seen]


def _from_car(canvas: Canvas, ego: Array, points: Array) -> Array:
    cos, sin = math.cos(ego["yaw"]), math.sin(ego["yaw"])
    return canvas.from_map(points[:, :2] @ np.array([[cos, sin], [-sin, cos]]) + (ego["x"], ego["y"]))


def _on_road(points: Array, observation: Observation) -> Array:
    """Which points lie on the road, whose tilt under a pitching or rolling car is fitted to the lidar cloud."""
    sample, slope = observation.lidar[::23].astype(float), np.zeros(2)
    for margin in (1.0, 0.4, 0.15):  # m
        low = sample[abs(sample[:, 2] - sample[:, :2] @ slope) < margin]
        if len(low) > 20:
            slope = np.linalg.lstsq(low[:, :2], low[:, 2], rcond=None)[0]
    return points[:, 2] - points[:, :2] @ slope < _ROAD_RETURN
