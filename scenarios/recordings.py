"""The road under a recorded ego. Agents predict along the road, so they are blind where the ego does not follow it."""

import math
from collections.abc import Iterator

import numpy as np

from ..core.messages import Array
from ..core.road import Road, beyond_kerb, direction_at, line_through, to_road
from ..core.smoothing import smoothed
from ..core.specs import STEP
from .errors import Problem
from .routes import MAX_LENGTH
from .schema import Scenario, Waypoint

ASTRAY = math.radians(45.0)  # from the road's direction
BEHIND, AHEAD = 100.0, 200.0  # m of straight road before and after a recording
STRIDE = 0.5  # m forward between the poses that count
KINK_PERIOD = 15.0  # m over which a recording's jitter and corners are spread


def follows(recording: tuple[Waypoint, ...], road: Road) -> bool:
    """Whether it goes the road's way, on the road or beside it."""
    _, d, heading = _on_road(recording, road).T
    return bool(np.cos(heading).min() > math.cos(ASTRAY) and np.ptp(d) < road.left - road.right)


def laid_along(recording: tuple[Waypoint, ...], road: Road, d: float) -> Road:
    """A road with the same lanes, and with the recording where `d` was."""
    poses = _poses(recording)
    path, ends = poses[:, 0] + 1j * poses[:, 1], np.exp(1j * poses[[0, -1], 2])
    path = np.r_[path[0] - BEHIND * ends[0], path, path[-1] + AHEAD * ends[1]]
    travelled = np.r_[0.0, np.cumsum(np.abs(np.diff(path)))]
    if travelled[-1] > BEHIND + MAX_LENGTH + AHEAD:
        raise Problem("ego.recording", f"is longer than the limit of {MAX_LENGTH:,.0f} m for a road laid along it")
    even = np.interp(np.arange(0.0, travelled[-1]), travelled, path)
    line = line_through(smoothed(np.column_stack([even.real, even.imag]), KINK_PERIOD))
    return road._replace(line=line, left=road.left - d, right=road.right - d, middle=road.middle - d)


def surprises(scenario: Scenario, road: Road) -> Iterator[str]:
    """What someone who gives the ego a recording may not expect."""
    ego = scenario.ego
    if not ego.recording:
        return
    if not ego.hold_until:
        speed = ego.speed if ego.target_speed is None else ego.target_speed
        yield (
            f"ego.recording gives only the start, and the agent then drives, asked to hold {speed:g} m/s; "
            "set ego.hold_until to follow the recording until that time"
        )
    for s, d, heading in _on_road(ego.recording, road).tolist():
        if (is_astray := math.cos(heading) < math.cos(ASTRAY)) or beyond_kerb(road.sections, s, d) > 0.0:
            x, y = road.points(s, d)
            yield (
                f"ego.recording {'does not follow' if is_astray else 'is off'} the road at ({x:.0f}, {y:.0f}), so an "
                "agent may miss what is ahead; give a road.centre_line or a route that it keeps to"
            )
            return


def _poses(recording: tuple[Waypoint, ...]) -> Array:
    """Rows of x, y and yaw, where it moves forward."""
    from scipy.interpolate import CubicSpline

    times, x, y, yaw = np.transpose(recording)
    moments = np.linspace(times[0], times[-1], min(math.ceil((times[-1] - times[0]) / STEP), 100_000) + 1)
    first, *rest = CubicSpline(times, np.column_stack([x, y, np.unwrap(yaw)]))(moments).tolist()
    kept = [first]
    for x, y, yaw in rest:
        if (x - kept[-1][0]) * math.cos(yaw) + (y - kept[-1][1]) * math.sin(yaw) > STRIDE:
            kept.append([x, y, yaw])
    return np.array(kept)


def _on_road(recording: tuple[Waypoint, ...], road: Road) -> Array:
    """Rows of s, d and the angle to the road."""
    poses, rows = _poses(recording), []
    s, _ = road.locate(*poses[0])
    for x, y, yaw in poses.tolist():
        s, d = to_road(road.line, x, y, s)
        rows.append((s, d, yaw - direction_at(road.line, s)[0]))
    return np.array(rows)
