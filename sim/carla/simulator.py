"""The CARLA back end: keeps a connection across episodes, and turns every failure into one clear error."""

import atexit
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from typing import TYPE_CHECKING, Annotated

from pydantic import Field, PositiveFloat

from ...core.errors import SimulatorError
from ...core.messages import Array, Control, Observation, Truth
from ...core.specs import Sensors
from ...scenarios.schema import Scenario
from ..interface import Start
from .launcher import LaunchedServer

if TYPE_CHECKING:
    from .catalogue import Catalogue
    from .run import Run
    from .session import Session

LEAST_FRICTION = 0.8  # of a road that CARLA's dry asphalt can stand for


@dataclass(eq=False, kw_only=True)
class CarlaSimulator:
    """The arguments are described in conf/sim/carla.yaml. Nothing connects until the first `reset`."""

    host: str
    port: Annotated[int, Field(ge=1, le=65535)]
    launcher: Sequence[str]
    timeout: PositiveFloat
    load_timeout: PositiveFloat
    sensor_timeout: PositiveFloat
    check_version: bool
    chase_camera: bool
    ego: str
    cars: Sequence[str]
    walkers: Sequence[str]
    props: Sequence[str]
    max_accel: PositiveFloat
    max_brake: PositiveFloat
    steering_gain: PositiveFloat
    servers: Sequence[str] = ()  # the runner hands each worker one of these as `host` and `port`
    recorder: str = ""

    def __post_init__(self) -> None:
        self._server: LaunchedServer | None = None
        self._session: Session | None = None
        self._catalogue: Catalogue | None = None
        self._run: Run | None = None

    def reset(self, scenario: Scenario, sensors: Sensors, seed: int) -> Start:
        _refuse_the_impossible(scenario)
        with self._guarded():
            session, catalogue = self.connect()
            from .staging import stage

            self._end_run()
            session.clear()
            self._run, start = stage(self, session, catalogue, scenario, sensors, seed)
            return start

    def step(self, control: Control) -> tuple[Observation, Truth]:
        if self._run is None:
            raise SimulatorError("no episode is running on the CARLA server: call reset first")
        with self._guarded():
            return self._run.step(control)

    def camera_image(self) -> Array | None:
        """The chase camera's latest picture, height x width x RGB."""
        return self._run.rig.picture if self._run else None

    def connect(self) -> "tuple[Session, Catalogue]":
        if self._session is None:
            with self._guarded():
                self._open()
        assert self._session and self._catalogue
        return self._session, self._catalogue

    def _open(self) -> None:
        try:
            from .catalogue import Catalogue
            from .session import Session
        except ImportError as error:
            raise SimulatorError(
                f"sim=carla needs CARLA's Python client ({error}): run `pip install carla==0.9.16`, "
                "which exists for Python 3.10 to 3.12 on x86-64 Linux and Windows"
            ) from error
        atexit.register(self.close)
        if self.launcher:
            self._server = LaunchedServer(self.launcher, self.host, self.port, self.load_timeout)
        self._session = Session(self.host, self.port, self.timeout, self.load_timeout)
        self._session.open(self.check_version, just_launched=bool(self.launcher))
        self._catalogue = Catalogue(self._session, self.sensor_timeout)

    def close(self) -> None:
        self._release(timed_out=False)

    def _end_run(self) -> None:
        run, self._run = self._run, None
        if run:
            run.traffic.close()

    def _release(self, timed_out: bool) -> None:
        atexit.unregister(self.close)
        session, server = self._session, self._server
        self._session = self._server = self._catalogue = None
        self._end_run()
        try:
            if session:
                session.close(timed_out)
        finally:
            if server:
                server.stop()

    @contextmanager
    def _guarded(self) -> Iterator[None]:
        """After a failure the connection is dropped: a client does not find a restarted server again."""
        try:
            yield
        except SimulatorError:
            self.close()
            raise
        except RuntimeError as error:  # the client library has no exception of its own
            timed_out = "time-out" in str(error)
            self._release(timed_out)
            cause = (
                "stopped answering: it has crashed or frozen, or needs a longer sim.timeout or sim.load_timeout"
                if timed_out
                else f"failed: {error}"
            )
            raise SimulatorError(f"the CARLA server at {self.host}:{self.port} {cause}") from None


def _refuse_the_impossible(scenario: Scenario) -> None:
    if any(mover.recording for mover in (scenario.ego, *scenario.actors.values())):
        raise SimulatorError("sim=carla cannot replay recordings, which leave its generated road: use sim=embedded")
    if scenario.road.friction < LEAST_FRICTION:
        raise SimulatorError(
            f"road.friction is {scenario.road.friction:g}, but sim=carla has dry roads only: use sim=embedded"
        )
