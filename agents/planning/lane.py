"""The plain motion under every agent: approach a line and a speed."""

import numpy as np

from ...core.geometry import clamp
from ...core.jit import kernel
from ...core.messages import PATH, Ego, Trajectory

PATH_STEP = 0.1  # s between rows
PATH_ROWS = 21
SPEED_TIME = 0.8  # s in which a small speed error decays
STOP_TIME = 0.25  # s; the same when the goal is rest, which has to be reached and not just approached
LINE_FREQUENCY = 1.6  # rad/s of the critically damped return to the line
MAX_SLANT = 0.25  # sideways speed over forward speed


@kernel
def _approach(ego: Ego, offset: float, speed: float, accel: float, decel: float, lateral_accel: float) -> Trajectory:
    path = np.empty(PATH_ROWS, PATH)
    s, d, vs, vd = ego.s, ego.d, ego.vs, ego.vd
    for i in range(PATH_ROWS):
        a_s = clamp((speed - vs) / (SPEED_TIME if speed > 0.0 else STOP_TIME), -decel, accel)
        most = min(MAX_SLANT * max(vs, 0.0), lateral_accel)
        wanted = clamp(0.5 * LINE_FREQUENCY * (offset - d), -most, most)
        # Sideways motion that is already there may need more than comfort allows.
        limit = max(lateral_accel, 2.5 * abs(vd))
        a_d = clamp(2.0 * LINE_FREQUENCY * (wanted - vd), -limit, limit)
        row = path[i]
        row.t, row.s, row.d, row.vs, row.vd, row.a_s, row.a_d = i * PATH_STEP, s, d, vs, vd, a_s, a_d
        s += (vs + 0.5 * a_s * PATH_STEP) * PATH_STEP
        d += (vd + 0.5 * a_d * PATH_STEP) * PATH_STEP
        vs += a_s * PATH_STEP
        vd += a_d * PATH_STEP
    return path


def lane_path(
    ego: Ego, offset: float, speed: float, accel: float = 2.0, decel: float = 3.0, lateral_accel: float = 1.5
) -> Trajectory:
    """A `PATH` from the ego's state to the line d = `offset` (m) at `speed` (m/s), within these limits (m/s²).

    To ask for one acceleration `a`, give a speed beyond reach (0 or infinity) and `a` as the limit.
    """
    return _approach(ego, float(offset), float(speed), float(accel), float(decel), float(lateral_accel))
