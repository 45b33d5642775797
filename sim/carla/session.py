"""One connection to a server: its world, our actors in it, and leaving it as we found it."""

import contextlib
import logging
import re
import tempfile
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import carla

from ...core.carla_frames import to_carla
from ...core.errors import SimulatorError
from ...core.specs import STEP
from .launcher import listening

SUPPORTED = ("0.9.15", "0.9.16")
ROLE = "closecall"  # the role_name of every actor of ours, by which even those of a killed run are found
LAST_WORD = 0.5  # s granted for tidying up to a server that has already timed out

log = logging.getLogger(__name__)


def placement(x: float, y: float, z: float, yaw: float = 0.0, pitch_deg: float = 0.0, roll_deg: float = 0.0) -> Any:
    """The `carla.Transform` of a pose in our frame."""
    x, y, yaw_deg = to_carla(x, y, yaw)
    return carla.Transform(carla.Location(x, y, float(z)), carla.Rotation(pitch_deg, yaw_deg, roll_deg))


class Session:
    """Calls raise the client library's `RuntimeError` when the server fails."""

    def __init__(self, host: str, port: int, timeout: float, load_timeout: float) -> None:
        if not listening(host, port, timeout):
            raise SimulatorError(
                f"no CARLA server is listening at {host}:{port}: start one, or set sim.host and sim.port"
            )
        self._timeout, self._load_timeout = timeout, load_timeout
        self._sensors: list[Any] = []  # a sensor's stream ends when its last reference goes
        self._found_settings: Any = None
        self._map_text: str | None = None
        self._town: str | None = None
        self._is_recording = self._has_frozen_lights = False
        self._folder = tempfile.TemporaryDirectory(prefix="closecall-")
        self.client = carla.Client(host, port, worker_threads=2)
        self.client.set_timeout(timeout)

    def open(self, check_version: bool, just_launched: bool) -> None:
        """Take the world over, in synchronous mode."""
        if just_launched:  # the port opens long before the first map has loaded
            self.client.set_timeout(self._load_timeout)
        self.versions = self.client.get_server_version(), self.client.get_client_version()
        if check_version:
            check_versions(*self.versions)
        self.world = self.client.get_world()
        self._found_settings = self.world.get_settings()
        settings = self.world.get_settings()
        settings.synchronous_mode, settings.fixed_delta_seconds = True, STEP
        settings.substepping, settings.max_substep_delta_time, settings.max_substeps = True, 0.01, 10
        self.world.apply_settings(settings)
        self.library = self.world.get_blueprint_library()
        if self.clear():  # a run was cut off here, so the stepping that we found was that run's and not the user's
            self._found_settings.synchronous_mode, self._found_settings.fixed_delta_seconds = False, None
        self.map = self.world.get_map()
        self._map_text, self._town = self.map.to_opendrive(), self.map.name.rpartition("/")[2]
        self.client.set_timeout(self._timeout)

    def load_opendrive(self, text: str) -> None:
        """Build a world from the text, unless it stands already: servers crash after many reloads."""
        if (self._town, self._map_text) != ("OpenDriveMap", text):
            mesh = carla.OpendriveGenerationParameters(1.0, 50.0, 0.0, 0.6, True, True, False)  # no walls, no crowd
            self._load(self.client.generate_opendrive_world, text, mesh)
            # The client's own copy is stale if the last map had the same name and length.
            self.map, self._town, self._map_text = carla.Map("OpenDriveMap", text), "OpenDriveMap", text

    def load_town(self, town: str) -> str:
        """Returns a file that holds its map, and lasts as long as the session."""
        if self._town != town:
            towns = sorted(path.rpartition("/")[2] for path in self.client.get_available_maps())
            if town not in towns:
                raise SimulatorError(f"road.town: the server has no {town!r}; it has {', '.join(towns)}")
            self._load(self.client.load_world, town)
            self.map, self._town = self.world.get_map(), town
        file = Path(self._folder.name, f"{town}.xodr")
        if not file.exists():
            file.write_text(self.map.to_opendrive(), encoding="utf-8")
        return str(file)

    def has_town(self, file: str) -> bool:
        """Whether a map's file is that of the town that stands now."""
        return Path(file) == Path(self._folder.name, f"{self._town}.xodr")

    def _load(self, call: Any, *arguments: Any) -> None:
        self._town = None
        self.client.set_timeout(self._load_timeout)
        self.world = call(*arguments, reset_settings=False)
        self.tick(times=10)  # the road's collision mesh is built in the background
        self.client.set_timeout(self._timeout)

    def start_recorder(self, file: str) -> None:
        self.client.start_recorder(file, True)
        self._is_recording = True

    def stop_recorder(self) -> None:
        if self._is_recording:
            self._is_recording = False
            self.client.stop_recorder()

    def freeze_lights(self) -> None:
        """Until the next `clear`, they show what they are set to."""
        self._has_frozen_lights = True
        self.world.freeze_all_traffic_lights(True)

    def blueprint(self, name: str, **attributes: Any) -> Any:
        blueprint = self.library.find(name)
        for key, value in {"role_name": ROLE, **attributes}.items():
            blueprint.set_attribute(key, str(value))
        return blueprint

    def sensor(self, name: str, where: Any, parent: Any, listener: Any, **attributes: Any) -> None:
        sensor = self.world.spawn_actor(self.blueprint(name, **attributes), where, attach_to=parent)
        self._sensors.append(sensor)
        sensor.listen(listener)

    def tick(self, commands: Sequence[Any] = (), times: int = 1) -> Any:
        """Apply the commands, advance, and return the snapshot. Only batched commands report their failures."""
        for response in self.client.apply_batch_sync(commands) if commands else ():
            if response.error:
                raise SimulatorError(f"the CARLA server refused a command: {response.error}")
        for _ in range(times):
            self.world.tick()
        return self.world.get_snapshot()

    def clear(self) -> bool:
        """Destroy our actors, sensors first; returns whether there were any."""
        self.stop_recorder()
        self._stop_sensors()
        if self._has_frozen_lights:
            self._has_frozen_lights = False
            self.world.freeze_all_traffic_lights(False)
        self.tick()  # an actor is listed only after a tick
        ours = [actor for actor in self.world.get_actors() if actor.attributes.get("role_name") == ROLE]
        if ours:
            ours.sort(key=lambda actor: not actor.type_id.startswith("sensor."))
            self.client.apply_batch_sync([carla.command.DestroyActor(actor.id) for actor in ours])
            self.tick()
        return bool(ours)

    def _stop_sensors(self) -> None:
        """A sensor that still delivers when the interpreter exits aborts the process."""
        while self._sensors:
            with contextlib.suppress(RuntimeError):
                self._sensors.pop().stop()

    def close(self, timed_out: bool) -> None:
        self._folder.cleanup()
        self._stop_sensors()
        if self._found_settings is None:
            return
        self.client.set_timeout(LAST_WORD if timed_out else self._timeout)
        try:
            self.client.get_server_version()  # spares a lost server the waits below
            try:
                self.world = self.client.get_world()  # a new one, if a map load was interrupted
                self.clear()
            finally:
                self.world.apply_settings(self._found_settings)
        except RuntimeError:
            if not timed_out:
                log.warning("The CARLA server did not let us tidy up. The next run on it will do so.")


def check_versions(server: str, client: str, setting: str = "sim.check_version=false") -> None:
    """The library only warns of a mismatch, and then misreads the server's data."""
    release = re.split(r"[-+]", server)[0]
    if release not in SUPPORTED:
        advice = f"closecall supports {' and '.join(SUPPORTED)}"
    elif release != re.split(r"[-+]", client)[0]:
        advice = f"run `pip install carla=={release}`" + " under Python 3.10" * (release == "0.9.15")
    else:
        return
    raise SimulatorError(
        f"the CARLA server is {server} and the Python client is {client}: {advice} "
        f"(for a matching pair built from source, set {setting})"
    )
