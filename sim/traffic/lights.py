"""A map's traffic lights over time. As in CARLA, a junction's controllers take turns."""

import numpy as np

from ...core.lanes import GREEN, LIGHT_STATES, RED, YELLOW
from ...core.messages import Array
from ...scenarios.importers.opendrive.signals import rules_of
from ...scenarios.maps.network import Network
from ...scenarios.schema import LightsSpec


class Lights:
    def __init__(self, spec: LightsSpec, network: Network | None) -> None:
        rules = rules_of(network) if network else None
        lights, self._spec = rules.lights if rules else [], spec
        turns = {group: (k, len(cycle)) for cycle in (rules.cycles if rules else ()) for k, group in enumerate(cycle)}
        self.ids, self.places = [light.id for light in lights], [complex(light.x, light.y) for light in lights]
        self._turn, self._turns = np.reshape([turns.get(light.group, (0, 1)) for light in lights], (-1, 2)).T
        self._changes: list[tuple[float, int, int]] = []
        for name, changes in self._spec.set.items():
            for change in changes:
                self.set(name, LIGHT_STATES.index(change.state), change.at)

    def set(self, name: str, state: int, time: float) -> None:
        """From `time` (s) on, a light leaves its cycle and shows this. The name `all` is for every light."""
        self._changes += [(time, row, state) for row, own in enumerate(self.ids) if name in (own, "all")]
        self._changes.sort(key=lambda change: change[0])

    def at(self, time: float) -> Array | None:
        """Each light's state, or None if there are no lights."""
        if not self.ids:
            return None
        spec = self._spec
        phase = spec.green + spec.yellow + spec.red
        into = (time + spec.start + 1e-6 - self._turn * phase) % (self._turns * phase)
        states = np.where(into < spec.green, GREEN, np.where(into < spec.green + spec.yellow, YELLOW, RED))
        for when, row, state in self._changes:
            if when <= time + 1e-6:
                states[row] = state
        return states.astype(np.uint8)
