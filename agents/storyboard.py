"""No agent at all: the ego does as the scenario says, exactly."""

from ..core.messages import Control, Mission, Observation


class Storyboard:
    carried = True  # the simulator moves the car throughout

    def reset(self, mission: Mission) -> None:
        """It keeps no state."""

    def step(self, observation: Observation) -> Control:
        return Control()
