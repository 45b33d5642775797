"""The three harnesses' contracts with an agent, as small working models over the real client."""

import contextlib
import enum
import importlib
import math
import queue
import sys
import types
from collections import Counter

import carla
import numpy as np
from support import ROOT

KINDS = ("scenario_runner", "leaderboard_1", "leaderboard_2")
PLUGIN = ROOT / "agents" / "plugin" / "closecall_agent.py"
Option = enum.Enum("Option", "LANEFOLLOW CHANGELANELEFT CHANGELANERIGHT")
FORCED_LIDAR = {"range": 85, "rotation_frequency": 10, "channels": 64, "points_per_second": 600000}
FREE_LIDAR = ("range", "rotation_frequency", "channels", "points_per_second", "upper_fov", "lower_fov")


def _base_module(kind):
    module = types.ModuleType("autonomous_agent")
    if kind != "scenario_runner":
        module.Track = enum.Enum(
            "Track", "SENSORS MAP" + " SENSORS_QUALIFIER MAP_QUALIFIER" * (kind == "leaderboard_2")
        )

    class Early:
        def __init__(self, path_to_conf_file):
            self.setup(path_to_conf_file)

        def set_global_plan(self, _, route):
            self._global_plan_world_coord = route[::200]

    class Late(Early):
        def __init__(self, carla_host, carla_port, debug=False):
            self.track = module.Track.SENSORS

        @staticmethod
        def get_ros_version():
            return -1

    module.AutonomousAgent = Late if kind == "leaderboard_2" else Early
    return module


def load(monkeypatch, kind, config, route, town=None, client=None):
    """Import the plugin, build it and hand it the route, in the way of that harness."""
    known = {"get_map": lambda: town, "get_client": lambda: client, "get_world": lambda: client.get_world()}
    modules = {name: types.ModuleType(name) for name in ("agents", "agents.navigation", "srunner")}
    modules["srunner.scenariomanager.carla_data_provider"] = types.SimpleNamespace(
        CarlaDataProvider=types.SimpleNamespace(**known)
    )
    if kind == "scenario_runner":
        modules["srunner.autoagents.autonomous_agent"] = _base_module(kind)
    else:
        modules["leaderboard"] = types.ModuleType("leaderboard")
        modules["leaderboard.autoagents.autonomous_agent"] = _base_module(kind)
    for name, module in modules.items():
        monkeypatch.setitem(sys.modules, name, module)
    monkeypatch.syspath_prepend(PLUGIN.parent)
    try:
        plugin = importlib.import_module(PLUGIN.stem)
    finally:
        sys.modules.pop(PLUGIN.stem, None)
    assert sys.modules["agents"] is modules["agents"]

    name = plugin.__name__.title().replace("_", "") if kind == "scenario_runner" else plugin.get_entry_point()
    gps = [(mercator(transform.location), option) for transform, option in route]
    if kind == "leaderboard_2":
        assert getattr(plugin, name).get_ros_version() == -1
        agent = getattr(plugin, name)("unused", 0, False)
        agent.set_global_plan(gps, route)
        agent.setup(config)
    else:
        agent = getattr(plugin, name)(config)
        agent.set_global_plan(gps, route)
    return agent


def mercator(location, latitude=49.0, longitude=8.0):
    """The harnesses' own projection, in which latitude falls with y whatever the server does."""
    radius = 6378137.0 * math.cos(math.radians(latitude))
    north = math.asinh(math.tan(math.radians(latitude))) - location.y / radius
    return {"lat": math.degrees(math.atan(math.sinh(north))), "lon": longitude + math.degrees(location.x / radius)}


def check_limits(kind, agent):
    requests = agent.sensors()
    counts = Counter(request["type"].rpartition(".")[2] for request in requests)
    assert len({request["id"] for request in requests}) == len(requests)
    if kind == "scenario_runner":
        assert counts.keys() <= {"ray_cast", "radar", "gnss", "imu"}
        return
    wide = kind == "leaderboard_2" and "QUALIFIER" not in agent.track.name
    most = {"ray_cast": 1 + wide, "radar": 2 + 2 * wide, "gnss": 1, "imu": 1, "speedometer": 1}
    assert counts <= Counter(most | {"opendrive_map": int("MAP" in agent.track.name)})
    assert all(math.hypot(*(request.get(axis, 0) for axis in "xyz")) <= 3.0 for request in requests)


def _attributes(kind, request):
    sensor = request["type"].rpartition(".")[2]
    if kind == "scenario_runner":
        return {key: request[key] for key in FREE_LIDAR} if sensor == "ray_cast" else {}
    if sensor == "radar":
        return {key: request["fov" if kind == "leaderboard_1" else key] for key in ("horizontal_fov", "vertical_fov")}
    gnss, imu = {"noise_lat_stddev": 5e-6, "noise_lon_stddev": 5e-6}, {"noise_gyro_stddev_z": 1e-3}
    return {"ray_cast": FORCED_LIDAR, "gnss": gnss, "imu": imu}[sensor]


def _payload(data):
    if isinstance(data, carla.GnssMeasurement):
        return np.array([data.latitude, data.longitude, data.altitude])
    if isinstance(data, carla.IMUMeasurement):
        return np.array(
            [getattr(v, axis) for v in (data.accelerometer, data.gyroscope) for axis in "xyz"] + [data.compass]
        )
    rows = np.frombuffer(data.raw_data, np.float32).reshape(-1, 4).copy()
    return np.flip(rows, 1) if isinstance(data, carla.RadarMeasurement) else rows


class Rig:
    """The ego and the sensors that the agent asks for, as that harness would mount them."""

    def __init__(self, kind, agent, world, start):
        self.world, self.agent, self.time = world, agent, 0.0
        library = world.get_blueprint_library()
        self.ego = world.spawn_actor(
            library.find(f"vehicle.lincoln.mkz_{2020 if kind == 'leaderboard_2' else 2017}"),
            carla.Transform(start.location + carla.Location(z=0.5), start.rotation),
        )
        for _ in range(10):  # it lands while the harness builds its scenarios
            world.tick()
        self.sensors, self.queues, self.pseudo = [], {}, {}
        for request in agent.sensors():
            if request["type"].count(".") == 1:
                self.pseudo[request["type"]] = request["id"]
                continue
            if kind != "scenario_runner" or not request["type"].endswith(("radar", "imu")):
                mount = carla.Transform(
                    carla.Location(*(request[axis] for axis in "xyz")), carla.Rotation(yaw=request["yaw"])
                )
            blueprint = library.find(request["type"])
            for key, value in _attributes(kind, request).items():
                blueprint.set_attribute(key, str(value))
            self.sensors.append(world.spawn_actor(blueprint, mount, self.ego))
            inbox = self.queues[request["id"]] = queue.SimpleQueue()
            self.sensors[-1].listen(lambda data, inbox=inbox: inbox.put((data.frame, _payload(data))))
        self._matches_frames = kind == "leaderboard_2"
        for _ in range(10 if self._matches_frames else 1):
            self.frame = world.tick()

    def tick(self):
        self.frame, self.time = self.world.tick(), self.time + 0.05

    def step(self):
        """The agent is called before the tick. Unless frames are matched, it gets each sensor's oldest reading."""
        frame, data = self.frame, {}
        for name, inbox in self.queues.items():
            while name not in data or (self._matches_frames and data[name][0] != frame):
                data[name] = inbox.get(timeout=10)
        if name := self.pseudo.get("sensor.speedometer"):
            data[name] = frame, {"speed": self.ego.get_velocity().dot(self.ego.get_transform().get_forward_vector())}
        if (name := self.pseudo.get("sensor.opendrive_map")) and round(self.time / 0.05) % 20 == 3:
            data[name] = frame, {"opendrive": self.world.get_map().to_opendrive()}
        control = self.agent.run_step(data, self.time)
        control.manual_gear_shift = False
        self.ego.apply_control(control)
        self.last_seen = self.ego.get_location()
        self.tick()
        return data


@contextlib.contextmanager
def world_of(server, opendrive):
    """A fresh synchronous world, and a list for the rigs whose sensors must be stopped."""
    server.misbehave(silent_frames=0)
    client = carla.Client(server.host, server.port)
    client.set_timeout(30.0)
    world = client.generate_opendrive_world(opendrive)
    world.apply_settings(carla.WorldSettings(True, fixed_delta_seconds=0.05))
    rigs = []
    try:
        yield world, rigs
    finally:
        for sensor in (sensor for rig in rigs for sensor in rig.sensors):
            sensor.stop()
        world.apply_settings(carla.WorldSettings())
