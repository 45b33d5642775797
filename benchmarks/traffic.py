"""The motorway traffic that the speed benchmarks share."""

from closecall.scenarios.schema import Scenario

LANE_SPEEDS = (29.0, 27.0, 25.0, 23.0)  # m/s, from the left
SPACING = 40.0  # m between cars in a lane


def motorway(vehicles: int, duration: float = 20.0, **surroundings: object) -> Scenario:
    """Four lanes of traffic centred on the ego. One car cuts in, so that every layer of an agent gets to work."""
    actors: dict[str, dict] = {}
    for index in range(vehicles - 1):
        lane, rank = (index + 1) % 4, index // 4
        place = (rank // 2 + 1) * (-1 if rank % 2 else 1)
        actors[f"car_{index}"] = {"lane": lane, "s": 1200 + SPACING * place + 3 * lane, "speed": LANE_SPEEDS[lane]}
    cut_in = {"at": 3.0, "change_lane": {"to": 1}}
    actors["intruder"] = {"lane": 2, "s": 1213.0, "speed": LANE_SPEEDS[2], "actions": [cut_in]}
    road, ego = {"lanes": 4, "length": 3000, **surroundings}, {"lane": 1, "s": 1200, "speed": LANE_SPEEDS[1]}
    return Scenario.model_validate(
        {"name": "motorway", "duration": duration, "road": road, "ego": ego, "actors": actors}
    )
