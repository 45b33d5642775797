"""What can be spawned. Car and prop sizes and sensor defaults are CARLA's; the rest is merely plausible."""

from typing import NamedTuple

BOOL, INT, FLOAT, TEXT = 1, 2, 3, 4


class Blueprint(NamedTuple):
    size: tuple = (0.0, 0.0, 0.0)  # m
    centre: tuple = (0.0, 0.0, 0.0)  # of the box, from the actor's origin, in CARLA's axes
    attributes: tuple = ()  # name, type, default
    shape: str = "box"


def _standing(length, width, height, x=0.0, y=0.0):
    return Blueprint((length, width, height), (x, y, height / 2))


def _vehicle(length, width, height, x=0.0, shape="car", generation=2):
    texts = (("base_type", TEXT, shape), ("special_type", TEXT, ""), ("has_lights", BOOL, "true"))
    numbers = (("generation", INT, str(generation)), ("number_of_wheels", INT, "4"))
    return _standing(length, width, height, x)._replace(attributes=(*texts, *numbers), shape=shape)


def _sensor(**defaults):
    kinds = {int: INT, float: FLOAT}
    return Blueprint(attributes=tuple((key, kinds[type(value)], str(value)) for key, value in defaults.items()))


BLUEPRINTS = {
    "vehicle.lincoln.mkz_2020": _vehicle(4.89, 1.84, 1.49, x=-0.06),
    "vehicle.lincoln.mkz_2017": _vehicle(4.90, 2.13, 1.51, generation=1),
    "vehicle.tesla.model3": _vehicle(4.79, 2.16, 1.49, x=0.03, generation=1),
    "vehicle.audi.tt": _vehicle(4.18, 1.99, 1.39, generation=1),
    "vehicle.mercedes.sprinter": _vehicle(5.92, 1.99, 2.56, shape="van"),
    "walker.pedestrian.0001": Blueprint(
        (0.38, 0.38, 1.86), attributes=(("is_invincible", BOOL, "true"),), shape="adult"
    ),
    "static.prop.warningaccident": _standing(1.3, 1.05, 1.85),
    "static.prop.mesh": _vehicle(4.4, 1.8, 1.45)._replace(attributes=(("mesh_path", TEXT, ""), ("scale", FLOAT, "1"))),
    "static.prop.vendingmachine": _standing(0.87, 1.10, 2.11, x=0.1, y=0.2),  # a mesh's pivot can be anywhere
    "static.prop.container": _standing(1.93, 1.01, 1.71, y=-0.15),
    "static.prop.streetbarrier": _standing(1.21, 0.37, 1.07),
    "static.prop.box02": _standing(0.65, 0.65, 0.65),
    "sensor.lidar.ray_cast": _sensor(
        channels=32,
        range=10.0,
        points_per_second=56000,
        rotation_frequency=10.0,
        upper_fov=10.0,
        lower_fov=-30.0,
        atmosphere_attenuation_rate=0.004,
        dropoff_general_rate=0.45,
        dropoff_intensity_limit=0.8,
        dropoff_zero_intensity=0.4,
        noise_stddev=0.0,
        noise_seed=0,
    ),
    "sensor.other.radar": _sensor(
        horizontal_fov=30.0, vertical_fov=30.0, range=100.0, points_per_second=1500, noise_seed=0
    ),
    "sensor.other.imu": _sensor(**{f"noise_{part}_stddev_{axis}": 0.0 for part in ("accel", "gyro") for axis in "xyz"}),
    "sensor.other.gnss": _sensor(
        **{f"noise_{axis}_{part}": 0.0 for axis in ("lat", "lon", "alt") for part in ("stddev", "bias")}
    ),
    "sensor.other.lane_invasion": Blueprint(),
    "sensor.other.collision": Blueprint(),
    "sensor.camera.rgb": _sensor(image_size_x=800, image_size_y=600, fov=90.0),
}


def definitions():
    return [
        [
            number,
            name,
            name.replace(".", ","),
            [[key, kind, value, [value], True, False] for key, kind, value in (("role_name", TEXT, "none"), *extra)],
        ]
        for number, (name, (_, _, extra, _)) in enumerate(BLUEPRINTS.items(), 1)
    ]
