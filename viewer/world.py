"""The layers that every agent shares: true bodies, sensor data, tracks and the planned path."""

import math
from collections.abc import Sequence

import numpy as np
import pygame

from ..core.geometry import outlines
from ..core.heights import is_level_with
from ..core.messages import Array, Bodies, Contact, Detections, Observation, Plan, Scene
from ..core.specs import Sensors
from . import shapes, style
from .canvas import Canvas

_POST_SPACING = 20  # m between distance labels
_ROAD_RETURN = 0.25  # m: lower returns are drawn faintly
_ARROW_TIME = 0.4  # s of travel that a velocity arrow spans
_SIGMAS = 3
_LEAST_WEIGHT, _PREDICTION_STRIDE = 0.05, 5  # of a hypothesis that is drawn, and ticks between its dots
_ALARM_MARGIN = 0.4  # m
_FAINT_LIDAR, _FAINT_RADAR = (62, 78, 102), (84, 58, 80)
# A car seen from above, in shares of its length and width.
_HULL = np.array([(0.5, 0.3), (0.47, 0.43), (0.4, 0.5), (-0.44, 0.5), (-0.5, 0.38)])
_WINDSCREEN = np.array([(0.25, 0.2), (0.22, 0.4), (0.08, 0.34)])
_REAR_WINDOW = np.array([(-0.27, 0.32), (-0.37, 0.36)])


def draw_distances(canvas: Canvas) -> None:
    road, (first, last) = canvas.road, canvas.span
    spacing = _POST_SPACING * math.ceil(4 / canvas.scale)
    for post in range(math.ceil(first / spacing) * spacing, math.ceil(last), spacing):
        canvas.label(f"{post} m", canvas.from_road(post, road.right - 14 / canvas.scale), "center", style.MARKING)


def draw_bodies(canvas: Canvas, bodies: Bodies) -> None:
    ego, (bodies, boxes) = bodies[0], _in_view(canvas, bodies)
    canvas.taken += [pygame.Rect(box) for box in np.hstack([boxes.min(axis=1), np.ptp(boxes, axis=1)]).tolist()]
    is_level = np.array([is_level_with(ego, body, canvas.road.line) for body in bodies], bool)
    for box in boxes[~is_level]:
        shapes.line(canvas.surface, box, style.BODY, closed=True)
        canvas.legend["above or below"] = ("outline", style.BODY)
    bodies, boxes = bodies[is_level], boxes[is_level]
    is_ego = bodies["id"] == 0
    is_car = (abs(bodies["length"] - 4.5) < 1.5) & (abs(bodies["width"] - 1.85) < 0.45)
    for label, chosen, colour in (("true body", ~is_ego, style.BODY), ("ego", is_ego, style.SKY)):
        shapes.polygons(canvas.surface, boxes[chosen & ~is_car], colour)
        cars, glass = boxes[chosen & is_car], style.mix(colour, style.GROUND, 0.65)
        centres, axes = cars.mean(axis=1, keepdims=True), cars[:, :1] - cars[:, [1, 3]]
        for half, shade in ((_HULL, colour), (_WINDSCREEN, glass), (_REAR_WINDOW, glass)):
            shapes.polygons(canvas.surface, centres + np.vstack([half, half[::-1] * (1, -1)]) @ axes, shade)
        if chosen.any():
            canvas.legend[label] = ("box", colour)


def draw_trail(canvas: Canvas, past: Array) -> None:
    trail = canvas.from_map(np.column_stack([past["x"], past["y"]])[-200:])
    shapes.line(canvas.surface, trail, style.BLUE, 2)


def draw_rival(canvas: Canvas, name: str, egos: Bodies, step: int) -> None:
    """Another episode's ego in outline, with its trail. It stays where that episode ended."""
    past = egos[: step + 1]
    shapes.line(canvas.surface, canvas.from_map(np.column_stack([past["x"], past["y"]])[-200:]), style.PINK, 1)
    for box in _in_view(canvas, past[-1:])[1]:
        shapes.line(canvas.surface, box, style.PINK, 2, closed=True)
    canvas.legend[name[:40]] = ("box", style.PINK)


def draw_contacts(canvas: Canvas, contacts: list[Contact], bodies: Bodies) -> None:
    """Ring the first body of each contact."""
    for body in bodies[np.isin(bodies["id"], [contact.first for contact in contacts])]:
        label, colour = ("others collided", style.PALE) if body["id"] else ("collision", style.VERMILION)
        centre = canvas.from_map((body["x"], body["y"]))
        shapes.line(canvas.surface, centre + shapes.CIRCLE * (body["length"] / 2 + 1) * canvas.scale, colour, 2)
        canvas.legend[label] = ("ellipse", colour)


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
        points = radar_points(returns, sensors)
        pixels, low = _from_car(canvas, ego, points), _on_road(points, observation)
        shapes.diamonds(canvas.surface, pixels[low], _FAINT_RADAR)
        shapes.diamonds(canvas.surface, pixels[~low], style.PINK)
        canvas.legend["radar"] = ("diamond", style.PINK)


def radar_points(returns: Detections, sensors: Sensors) -> Array:
    """In the car's body frame."""
    mounts = np.array([(at.x, at.y, at.z, math.radians(at.yaw_deg)) for at in sensors.radar.mounts.values()])
    bearing, rise = mounts[returns["mount"], 3] + returns["azimuth"], returns["elevation"]
    rays = np.column_stack([np.cos(rise) * np.cos(bearing), np.cos(rise) * np.sin(bearing), np.sin(rise)])
    return mounts[returns["mount"], :3] + rays * returns["range"][:, None]


def draw_tracks(canvas: Canvas, scene: Scene) -> None:
    """What the agent believes, drawn where it believes it: any gap to the true bodies is its error."""
    tracks, (first, last) = scene.tracks, canvas.span
    tracks = tracks[~tracks["scenery"] | tracks["mapped"]]  # the static map has a layer of its own
    tracks = tracks[abs(tracks["s"] - (first + last) / 2) < (last - first + tracks["length"]) / 2]
    walls, others = tracks[tracks["mapped"]], tracks[~tracks["mapped"]]
    boxes = outlines(walls["s"], walls["d"], walls["heading"], walls["length"], walls["width"])
    boxes[..., 0] = boxes[..., 0].clip(first, last)
    edges = np.linspace(boxes, np.roll(boxes, -1, axis=1), 24, axis=2).reshape(-1, 24, 2)  # walls bend with the road
    shapes.line(canvas.surface, canvas.from_road(edges[..., 0], edges[..., 1]), style.YELLOW)
    shapes.line(canvas.surface, _corners(canvas, others), style.YELLOW, closed=True)
    if len(tracks):
        canvas.legend["track"] = ("outline", style.YELLOW)

    moving = tracks[~tracks["static"]]
    places, velocities = np.column_stack([moving["x"], moving["y"]]), np.column_stack([moving["vx"], moving["vy"]])
    tips = canvas.from_map(places + _ARROW_TIME * velocities)
    shapes.arrows(canvas.surface, canvas.from_map(places), tips, style.YELLOW)
    variances, axes = np.linalg.eigh(np.nan_to_num(scene.cov[:2, :2]))
    spreads = np.column_stack([moving["sigma_s"], moving["sigma_d"]])[:, None] * shapes.CIRCLE
    spreads = _SIGMAS * np.concatenate([spreads, [shapes.CIRCLE * np.sqrt(variances.clip(0)) @ axes.T]])
    turned = (spreads @ (1, 1j)) * np.exp(1j * canvas.road_yaw(np.append(moving["s"], scene.ego.s)))[:, None]
    centres = np.vstack([places, (scene.ego.x, scene.ego.y)])[:, None]
    ellipses = canvas.from_map(centres + np.stack([turned.real, turned.imag], axis=-1))
    shapes.line(canvas.surface, ellipses, style.GROUND, 3)  # keeps them legible on a body
    shapes.line(canvas.surface, ellipses, style.YELLOW)
    canvas.legend[f"position, {_SIGMAS}σ"] = ("ellipse", style.YELLOW)


def draw_predictions(canvas: Canvas, scene: Scene, plan: Plan) -> None:
    """Where each track that moves may go, the likelier the brighter, and the track behind an alarm."""
    if not plan.predictions:
        return
    hypotheses, poses, _ = plan.predictions
    for row in np.flatnonzero(~hypotheses["stands"] & (hypotheses["weight"] > _LEAST_WEIGHT)):
        path = canvas.from_map(np.column_stack([poses[axis][row, ::_PREDICTION_STRIDE] for axis in "xy"]))
        colour = style.mix(style.ASPHALT, style.ORANGE, 0.3 + 0.7 * min(hypotheses["weight"][row], 1.0))
        shapes.line(canvas.surface, path, colour)
        shapes.discs(canvas.surface, path[1:], colour, 2)
        canvas.legend["predicted, each 0.5 s"] = ("disc", style.ORANGE)
    if (plan.emergency or plan.risk > plan.threshold) and 0 <= plan.cause < len(hypotheses):
        track = scene.tracks[hypotheses["track"][plan.cause : plan.cause + 1]]
        shapes.line(canvas.surface, _corners(canvas, track, _ALARM_MARGIN), style.VERMILION, 3, closed=True)
        canvas.legend["alarm"] = ("outline", style.VERMILION)


def draw_names(canvas: Canvas, names: Sequence[str], bodies: Bodies) -> None:
    """Name each body once, above or below it."""
    named = {0}
    for body, box in zip(*_in_view(canvas, bodies), strict=True):
        x, top, bottom = box[:, 0].mean(), box[:, 1].min() - 4, box[:, 1].max() + 4
        for y, anchor in ((top, "midbottom"), (bottom, "midtop")):
            if body["id"] not in named and canvas.label(names[body["id"]], (x, y), anchor, style.PALE):
                named.add(body["id"])


def draw_path(canvas: Canvas, plan: Plan) -> None:
    if len(plan.path):
        name, colour = (
            ("safety check's stop", style.VERMILION) if plan.layer == "safety" else ("planned path", style.GREEN)
        )
        shapes.line(canvas.surface, canvas.from_road(plan.path["s"], plan.path["d"]), colour, 3)
        canvas.legend[name] = ("line", colour)


def _corners(canvas: Canvas, boxes: Array, margin: float = 0.0) -> Array:
    """In pixels, of tracks or bodies."""
    sizes = boxes["length"] + 2.0 * margin, boxes["width"] + 2.0 * margin
    return canvas.from_map(outlines(boxes["x"], boxes["y"], boxes["yaw"], *sizes))


def _in_view(canvas: Canvas, bodies: Bodies) -> tuple[Array, Array]:
    """The bodies that may be seen, and their corners in pixels."""
    boxes = _corners(canvas, bodies)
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
