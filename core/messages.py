"""What simulators, agents and scoring hand each other.

Everything is right-handed and in SI units and radians, with poses at the centre of the footprint. `x, y, yaw` are in
the map frame; `s, d, heading` are in the road frame (along, to the left, and relative to the road's direction).
Lists of things are structured arrays: `tracks["s"]` in Python, `tracks[i].s` in a kernel. Nobody writes to an array
after handing it on, so logs can keep references.
"""

from collections.abc import Mapping
from types import MappingProxyType
from typing import Annotated, Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from .lanes import LaneGraph
from .records import record
from .road import Road
from .specs import Sensors, Vehicle

Array = NDArray[Any]


BODY = record("x y yaw vx vy ax ay yaw_rate length width height s d z elevation", id=np.int64)
"""A true box. `z` is the height of the road that it stands on, and `elevation` that of its underside above that road.
`id` indexes the simulator's `names`; 0 is the ego, and the pieces of one wall share an id. An actor that is not in the
world at this time has height 0 and waits far away."""

RADAR = record("range azimuth elevation doppler", mount=np.int64)
"""A detection in its radar's frame: azimuth to the left, elevation up, Doppler negative when closing. `mount` counts
along `Sensors.radar.mounts`."""

TRACK = record(
    "s d heading length width vs vd a_s a_d sigma_s sigma_d sigma_heading sigma_vs sigma_vd x y yaw vx vy "
    "yaw_rate height novelty false_positive moving vulnerable",
    id=np.int64,
    static=np.bool_,
    mapped=np.bool_,
    traffic=np.bool_,
    scenery=np.bool_,
)
"""Something on or near the road, as the agent believes it, in both frames. Velocities are over the ground, and
following a bend counts as no acceleration. `traffic` has been seen to move. `scenery` is occupied space of the static
map, in a box that bends with the road, so a wall is one long entry. Standard deviations leave out the ego's own
localisation error, which matters only for `mapped` entries. `novelty` falls from 1 to 0 as a new track settles. Three
probabilities say whether it is a `false_positive`, which is one less that of its existence, whether it is `moving`, and
whether it is `vulnerable`: a person or a two-wheeler."""

PATH = record("t s d vs vd a_s a_d")
"""A planned motion of the ego's centre in the road frame. `t` rises from 0, which is now."""

TICK, TICKS = 0.1, 46  # s between predicted poses, and how many there are
PREDICTED_TIMES = TICK * np.arange(TICKS)  # s from now
PREDICTED_TIMES.flags.writeable = False

HYPOTHESIS = record("weight yields length width", track=np.int64, stands=np.bool_, crosses=np.bool_)
"""One way for a row of `Scene.tracks` to go on if it does not react to the ego. `yields` is the chance that it is well
placed to react, and will. A track's weights add up to 1 at most: the rest is the chance that it keeps out of the way.
One that `crosses` keeps a course, and not a lane."""

POSE = record("x y yaw vx vy var_x var_y cov_xy")
"""A hypothesis at one time, with the covariance of its place."""

FOOTPRINT = record("s d vs vd cos sin half_s half_d sigma_s sigma_d")
"""The same in the road frame. `cos` and `sin` are of its heading, and the halves are its reach on the road's axes."""

# An annotation says which record an array holds; the singular names are for one row.
Bodies = Annotated[Array, BODY]
BodyRow = Annotated[Any, BODY]
Detections = Annotated[Array, RADAR]
Tracks = Annotated[Array, TRACK]
TrackRow = Annotated[Any, TRACK]
Trajectory = Annotated[Array, PATH]
Hypotheses = Annotated[Array, HYPOTHESIS]
Poses = Annotated[Array, POSE]
Footprints = Annotated[Array, FOOTPRINT]
Cloud = Annotated[Array, "n x 3 float32: x forward, y left, z up"]
RoadPoints = Annotated[Array, "n x 2: s, d"]

SCENERY = record("x y yaw length width bottom top", kind=np.int64)
"""Something beside or over the road, with its heights above the ground. `kind` indexes `SCENERY_KINDS`."""
SCENERY_KINDS = ("pavement", "rail", "pole", "foliage", "building", "roof")
Scenery = Annotated[Array, SCENERY]

STREET = record("x y", shape=np.int64, kind=np.int64)
"""A point of a map's drawing. The points of one polygon or line share a `shape`; `kind` indexes `STREET_KINDS`."""
STREET_KINDS = ("pavement", "asphalt", "solid line", "broken line")
Streets = Annotated[Array, STREET]


class Odometry(NamedTuple):
    """Motion since the last observation."""

    distance: float  # m rolled by the rear axle
    turn: float  # rad
    accel_x: float  # m/s² forward, gravity removed
    accel_y: float  # m/s² to the left


class Fix(NamedTuple):
    """A measured position of the car's centre. An episode's first observation has one, with a yaw."""

    x: float
    y: float
    yaw: float = float("nan")


class Ego(NamedTuple):
    """The car's own state, as the agent believes it."""

    x: float
    y: float
    yaw: float
    speed: float  # m/s forward
    accel: float  # m/s² forward
    yaw_rate: float
    s: float
    d: float
    heading: float
    vs: float
    vd: float
    a_s: float
    a_d: float


class Scene(NamedTuple):
    """What perception makes of the sensors."""

    time: float
    ego: Ego
    cov: Array  # 3 x 3, of the ego's (s, d, heading)
    tracks: Tracks  # moving and standing objects, walls, and mapped obstacles
    points: RoadPoints  # the static map's occupied places
    seen: Array  # m of free view in equal sectors anticlockwise from straight ahead; 0 where nothing scanned
    failed: tuple[str, ...] = ()  # of "lidar", "radar", "odometry" and "clock": those whose data cannot be trusted now
    lights: Array | None = None  # the believed state of each of `Mission.lanes.lights`


class Predictions(NamedTuple):
    """What may happen: weighted hypotheses, each a path on the map."""

    hypotheses: Hypotheses
    poses: Poses  # by hypothesis and `PREDICTED_TIMES`
    footprints: Footprints  # likewise; derived from the poses, unless the predictor works in the road frame


class Observation(NamedTuple):
    """One step's sensor data. A sensor that is off, or has no new scan, gives an empty array."""

    time: float
    odometry: Odometry
    fix: Fix | None
    lidar: Cloud  # in the car's body frame, z up from the road at rest; road returns included
    radar: Detections
    latency: float = 0.0  # s by which lidar and radar are older than `time`
    scene: Scene | None = None  # in place of scans: the truth under `sensors=ideal`, and tracks under `objects`
    engaged: bool = True  # False while the car is carried along and the controls do nothing
    lights: Array | None = None  # the state that was read of each of `Mission.lanes.lights`


class Mission(NamedTuple):
    """All that an agent is told before it drives."""

    road: Road
    offset: float  # m: the d of the line to hold
    speed: float  # m/s to hold
    vehicle: Vehicle
    sensors: Sensors
    mapped: Tracks  # obstacles and walls that are on the map
    seed: int = 0  # for the agent's own random draws
    surface: str = "dry"  # or "wet" or "icy": as much as a driver would know of the friction
    lanes: LaneGraph | None = None  # on a map


class Plan(NamedTuple):
    """A motion to follow, and why."""

    layer: str  # which part of the agent won
    path: Trajectory
    emergency: bool = False  # an emergency layer has taken over
    manoeuvre: int = 0  # which one it chose, from 1; 0 for none
    risk: float = float("nan")  # the layer's own measure of danger
    threshold: float = float("nan")  # the risk at which it acts
    detail: Mapping[str, Array] = MappingProxyType({})  # small float arrays that the viewer draws and the log keeps
    predictions: Predictions | None = None  # that it was made from
    cause: int = -1  # the hypothesis that adds most to `risk`; -1 for none


class Control(NamedTuple):
    throttle: float = 0.0  # 0 to 1
    brake: float = 0.0  # 0 to 1
    steer: float = 0.0  # -1 to 1, positive left, as a share of `Vehicle.max_steer`


class Contact(NamedTuple):
    """Two bodies touched. `first` is 0 when one of them is the ego."""

    time: float
    first: int  # body ids
    second: int
    x: float  # where the first body was
    y: float
    speed: float  # m/s, relative


class Truth(NamedTuple):
    """The world as it is, for scoring and display only."""

    time: float
    bodies: Bodies  # the ego, then actors, then obstacles and wall pieces; the same rows at every step
    contacts: tuple[Contact, ...] = ()  # that began during this step
    over: bool = False  # the scenario's own stop trigger has fired
    returns: Array | None = None  # of lidar and radar from each body id in this step's scans, up to 255
    lights: Array | None = None  # each traffic light's state
