"""Data sheets of the car and its sensors. Simulators build from them, and agents may read them.

Angles are in degrees here, and only here, because people type them. Mounts are measured from the centre of the
car's footprint at road level: x forward, y left, z up.
"""

from typing import Annotated, NamedTuple

from pydantic import BaseModel, ConfigDict, Field, NonNegativeFloat, PositiveFloat

Probability = Annotated[float, Field(ge=0, le=1)]
Elevation = Annotated[float, Field(ge=-60, le=60)]
Period = Annotated[float, Field(gt=0, le=1)]

GRAVITY = 9.81  # m/s²
STEP = 0.05  # s between observations


class Spec(BaseModel):
    """Checked, immutable settings."""

    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False, defer_build=True)


class Vehicle(NamedTuple):
    """What a driver knows of the car."""

    length: float = 4.5  # m
    width: float = 1.8  # m
    wheelbase: float = 2.7  # m
    rear_axle: float = 1.4  # m behind the centre
    max_steer: float = 0.6  # rad at the road wheels for steer = 1
    max_accel: float = 4.0  # m/s² at full throttle
    max_brake: float = 10.0  # m/s² at full brake, if the road grips
    understeer: float = 0.0017  # rad of extra steering per m/s² of lateral acceleration
    rear_slip: float = 0.0051  # rad of rear-axle slip per m/s² of lateral acceleration


class OdometrySpec(Spec):
    scale_sigma: NonNegativeFloat = 0.005  # tyre radius error, as a share; fixed over an episode
    speed_sigma: NonNegativeFloat = 0.03  # m/s, each step
    gyro_bias_sigma_deg: NonNegativeFloat = 0.02  # deg/s; fixed over an episode
    gyro_sigma_deg: NonNegativeFloat = 0.1  # deg/s, each step
    accel_sigma: NonNegativeFloat = 0.05  # m/s², each step


class FixSpec(Spec):
    period: PositiveFloat = 0.5  # s
    sigma: NonNegativeFloat = 0.08  # m on each axis
    heading_sigma_deg: NonNegativeFloat = 0.1  # of the first fix, which alone carries a heading
    dropout: Probability = 0.02


class LidarSpec(Spec):
    enabled: bool = True
    x: float = 0.0  # m
    y: float = 0.0  # m
    z: PositiveFloat = 1.9  # m
    channels: int = Field(default=16, ge=2, le=128)
    columns: int = Field(default=720, ge=90, le=4096)  # rays a turn in each channel
    upper_deg: Elevation = 1.5
    lower_deg: Elevation = -13.5
    range: PositiveFloat = 100.0  # m
    range_sigma: NonNegativeFloat = 0.02  # m
    dropout: Probability = 0.02  # share of returns lost
    period: Period = STEP  # s between scans
    missed_scans: Probability = 0.0


class RadarMount(Spec):
    x: float = 0.0  # m
    y: float = 0.0  # m
    z: PositiveFloat = 0.7  # m
    yaw_deg: float = 0.0
    horizontal_fov_deg: float = Field(default=30.0, gt=0, lt=180)
    vertical_fov_deg: float = Field(default=4.0, gt=0, le=60)
    range: PositiveFloat = 100.0  # m
    rays: int = Field(default=75, ge=1, le=5000)  # each step


class RadarSpec(Spec):
    enabled: bool = True
    mounts: dict[str, RadarMount] = {
        "front": RadarMount(x=2.3, horizontal_fov_deg=40.0, range=150.0, rays=150),
        "rear": RadarMount(x=-2.3, yaw_deg=180.0, horizontal_fov_deg=40.0),
        "left": RadarMount(y=0.95, yaw_deg=90.0, horizontal_fov_deg=150.0, range=40.0, rays=60),
        "right": RadarMount(y=-0.95, yaw_deg=-90.0, horizontal_fov_deg=150.0, range=40.0, rays=60),
    }
    range_sigma: NonNegativeFloat = 0.1  # m
    azimuth_sigma_deg: NonNegativeFloat = 0.3
    elevation_sigma_deg: NonNegativeFloat = 0.1
    doppler_sigma: NonNegativeFloat = 0.1  # m/s
    wrong_doppler: Probability = 0.02  # share of returns with a wild speed, as from a spinning wheel
    dropout: Probability = 0.1  # share of returns lost
    period: Period = STEP  # s between scans
    missed_scans: Probability = 0.0


class ObjectSpec(Spec):
    """Object-level sensing, here without errors. conf/sensors/objects.yaml explains each value, and has fitted ones."""

    enabled: bool = False
    least_returns: PositiveFloat = 3.0
    detection_delay: NonNegativeFloat = 0.0
    motion_delay: NonNegativeFloat = 0.0
    lag: NonNegativeFloat = 0.0
    memory: NonNegativeFloat = 1.0
    miss_rate: Probability = 0.0
    along_sigma: NonNegativeFloat = 0.0
    across_sigma: NonNegativeFloat = 0.0
    along_speed_sigma: NonNegativeFloat = 0.0
    across_speed_sigma: NonNegativeFloat = 0.0
    doubling_range: PositiveFloat = 100.0
    stated_speed_scale: NonNegativeFloat = 1.0
    correlation_time: PositiveFloat = 0.3
    false_positives: Probability = 0.0
    false_share_on_road: Probability = 0.0


class LightSpec(Spec):
    """The reading of traffic lights."""

    enabled: bool = True
    range: PositiveFloat = 80.0  # m
    delay: float = Field(default=0.15, ge=0, le=2)  # s
    dropout: Probability = 0.05  # share of readings lost
    wrong: Probability = 0.02  # share that give another colour


class Sensors(Spec):
    ideal: bool = False  # hand the agent the true scene
    noise_scale: NonNegativeFloat = 1.0  # multiplies the noise that is drawn; the agent's filters are not told
    delay: float = Field(default=0.0, ge=0, le=1)  # s by which lidar and radar arrive late
    odometry: OdometrySpec = OdometrySpec()
    fix: FixSpec = FixSpec()
    lidar: LidarSpec = LidarSpec()
    radar: RadarSpec = RadarSpec()
    objects: ObjectSpec = ObjectSpec()
    lights: LightSpec = LightSpec()

    @property
    def gives_scenes(self) -> bool:
        """Whether an agent is handed tracks, in place of scans."""
        return self.ideal or self.objects.enabled
