"""When a threat began, was seen, tracked, predicted to conflict and acted on, and when the last escape closed."""

from collections.abc import Sequence

import numpy as np

from ...core.contact import body_box
from ...core.geometry import distance
from ...core.matching import bodies_under
from ...core.messages import PREDICTED_TIMES, Array, Contact
from ...core.specs import STEP
from ...scenarios.schema import Scenario
from ...sim.traffic.opening import rehearse, set_up
from ..avoidability.search import AFTERMATH, begins, last_escape, touches
from ..frames import Frame, Stage

TITLES = {
    "began": "the threat began",
    "visible": "it could be seen",
    "tracked": "it was tracked",
    "predicted": "it was predicted to conflict",
    "acted": "the agent acted",
    "last_escape": "the last escape closed",
    "contact": "contact",
}
BRIDGED = 0.5  # s for which a body may drop out of sight, or a track be lost, and still count as held
LIKELY = 0.25  # weight of the hypotheses that meet the ego
BRAKING = 0.2  # of the pedal, beyond a lift or a touch


def final_contact(frames: Sequence[Frame]) -> Contact | None:
    """The ego's contact that ended the drive, if one did."""
    return next((contact for contact in frames[-1].truth.contacts if contact.first == 0), None)


def threat_of(frames: Sequence[Frame], closest: int) -> int:
    """The id of the body that was hit, or else of the nearest in the frame `closest`; 0 if there is none."""
    if hit := final_contact(frames):
        return hit.second
    ego, *others = frames[closest].truth.bodies
    present = [body for body in others if body["height"] > 0]
    return int(min(present, key=lambda body: distance(body_box(ego), body_box(body)))["id"]) if present else 0


def moments_in(stage: Stage, frames: Sequence[Frame], threat: int, began: float = 0.0) -> dict[str, float | None]:
    """Those that the frames show, in seconds. None is for what never came; what the agent does not show is left out."""
    times = np.array([frame.truth.time for frame in frames])
    moments: dict[str, float | None] = {}
    if threat and any(frame.truth.returns is not None for frame in frames):
        scans = [frame.truth.returns for frame in frames]
        moments["visible"] = _held_since(times[[returns is not None and returns[threat] > 0 for returns in scans]])
    if threat and frames[-1].scene:
        tracks = [_tracks_on(threat, frame, stage) for frame in frames]
        moments["tracked"] = _held_since(times[[len(rows) > 0 for rows in tracks]])
        if any(frame.plan and frame.plan.predictions for frame in frames):
            meets = [_conflicts(frame, rows) for frame, rows in zip(frames, tracks, strict=True)]
            moments["predicted"] = _first(times[meets], began)
    acts = [bool(frame.plan and frame.plan.emergency) or frame.control.brake > BRAKING for frame in frames]
    acting = times[acts & (times >= max(began, moments.get("visible") or 0.0) - 1e-6)]
    answer = _first(acting, moments.get("predicted") or 0.0)  # braking that was over by then was for something else
    moments["acted"] = None if answer is None else _held_since(acting[acting <= answer])
    hit = final_contact(frames)
    return moments | ({"contact": hit.time} if hit else {})


def moments_ahead(scenario: Scenario, threat: int) -> dict[str, float | None]:
    """Those of an ego that does nothing, if that meets this threat first."""
    if scenario.traffic:
        return {}
    setting = set_up(scenario)
    rehearsal = rehearse(setting, overrun=AFTERMATH)
    hit, first = next(touches(rehearsal), (0, -1))
    if first != threat:
        return {}
    last = last_escape(setting, rehearsal, hit)
    return {
        "began": begins(setting, rehearsal, threat, hit) * STEP,
        "last_escape": None if last is None else last * STEP,
    }


def _tracks_on(threat: int, frame: Frame, stage: Stage) -> Array:
    if not frame.scene:
        return np.empty(0, int)
    bodies = frame.truth.bodies
    under = bodies_under(frame.scene.tracks, frame.scene.ego, bodies, stage.road.line)
    return np.flatnonzero(bodies["id"][under] == threat)


def _conflicts(frame: Frame, tracks: Array) -> bool:
    """Whether the predictions for these tracks meet an ego that holds its speed and line."""
    if not (len(tracks) and frame.scene and frame.plan and frame.plan.predictions):
        return False
    (hypotheses, _, footprints), ego, car = frame.plan.predictions, frame.scene.ego, frame.truth.bodies[0]
    along = np.abs(footprints["s"] - ego.s - ego.vs * PREDICTED_TIMES) < footprints["half_s"] + car["length"] / 2
    meets = (along & (np.abs(footprints["d"] - ego.d) < footprints["half_d"] + car["width"] / 2)).any(axis=1)
    return any(hypotheses["weight"][meets & (hypotheses["track"] == track)].sum() > LIKELY for track in tracks)


def _held_since(times: Array) -> float | None:
    """The start of the last stretch of these times."""
    breaks = np.flatnonzero(np.diff(times) > BRIDGED + STEP / 2)
    return float(times[breaks[-1] + 1 if len(breaks) else 0]) if len(times) else None


def _first(times: Array, start: float) -> float | None:
    return next((time for time in times.tolist() if time >= start - 1e-6), None)
