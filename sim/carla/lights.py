"""Puts the server's traffic lights under the scenario's timetable, and reads them back."""

import carla
import numpy as np

from ...core.carla_lights import lights_of, states_of
from ...core.lanes import UNKNOWN
from ...core.messages import Array
from ..traffic.lights import Lights
from .session import Session


class ServerLights:
    def __init__(self, session: Session, timetable: Lights) -> None:
        self._timetable, self._lights = timetable, lights_of(session.world, timetable.ids) if timetable.ids else []
        self._wanted = np.full(len(self._lights), UNKNOWN, np.uint8)
        if any(self._lights):
            session.freeze_lights()

    def show(self, time: float) -> None:
        """Before the tick that ends at `time` (s)."""
        if (wanted := self._timetable.at(time)) is not None:
            for row in np.flatnonzero(wanted != self._wanted):
                if light := self._lights[row]:
                    light.set_state(carla.TrafficLightState.values[int(wanted[row])])
            self._wanted = wanted

    def read(self) -> Array | None:
        """A light that the server has not built shows what the timetable says."""
        states = states_of(self._lights)
        return np.where(states == UNKNOWN, self._wanted, states) if self._lights else None
