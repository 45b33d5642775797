"""Whether a track really moves. An edge that slides along a hedge gives the filter a speed too.

Something moves if it stands where space was seen free, or if the place that its speed says it left is now seen through
(Yoon, Tang and Barfoot 2018). Doppler is the third kind of evidence, and is counted where it is measured.
"""

from ...core.geometry import clamp
from ...core.jit import kernel
from ...core.messages import Array
from .free_space import CLEAR, OCCUPIED, Place, Sweeps, look, slot_before
from .stixels import Stixels
from .track import PROVED, VELOCITY, TrackedRow, add_evidence, halt, speed_of

SLOWEST = 0.25  # m/s below which no second's travel would show
TRAVEL, TRAVEL_SHARE = 0.8, 0.25  # m, and share of its own size, that a body should have moved between the two scans
LONGEST_LAG = 1.0  # s
SAMPLES = 24  # of an outline
MOVED, CLEARLY_MOVED, MISPLACED, STAYED = 0.12, 0.4, 0.3, 0.7  # shares of those samples


@kernel
def weigh_motion(
    track: TrackedRow, stixels: Stixels, outline: Array, sweeps: Sweeps, now: int, tolerance: float
) -> None:
    """Test the filter's velocity against an earlier scan, and add the verdict to the track's evidence."""
    speed = speed_of(track)
    if speed < SLOWEST:
        return
    travel = max(TRAVEL, TRAVEL_SHARE * max(track.least[0], track.least[1]))
    then = slot_before(sweeps, now, clamp(travel / speed, 0.0, LONGEST_LAG))
    lag = sweeps.poses[now].time - sweeps.poses[then].time
    if lag <= 0.0:
        return
    count, moved, stayed, misplaced = min(len(outline), SAMPLES), 0, 0, 0
    for k in range(count):
        point = stixels[outline[k * (len(outline) - 1) // max(count - 1, 1)]]
        here = Place(point.x, point.y, point.low, point.top)
        origin = Place(
            point.x - lag * track.state[VELOCITY], point.y - lag * track.state[VELOCITY + 1], point.low, point.top
        )
        before, left = look(sweeps, then, here, tolerance), look(sweeps, then, origin, tolerance)
        entered = before == CLEAR and left != CLEAR
        moved += entered or (left == OCCUPIED and look(sweeps, now, origin, tolerance) == CLEAR)
        stayed += before == OCCUPIED
        misplaced += left == CLEAR
    if moved >= MOVED * count and misplaced <= MISPLACED * count:
        add_evidence(track, 2.0 if moved >= max(CLEARLY_MOVED * count, 3) else 1.0)
    elif not moved and speed * lag > 0.6 * travel and (stayed >= STAYED * count or misplaced > count / 2):
        add_evidence(track, -1.0)
        if track.evidence < PROVED and stayed >= STAYED * count:
            halt(track)
