"""From a scenario to a CARLA world at time 0."""

from collections.abc import Sequence
from typing import Protocol

import numpy as np

from ...core.errors import InputError, SimulatorError
from ...core.road import Road
from ...core.specs import Sensors
from ...scenarios.checks import check_scenario
from ...scenarios.importers.opendrive import read_map, road_from_map
from ...scenarios.roads import build_road
from ...scenarios.schema import Scenario
from ..interface import Start
from ..mission import mission_for
from ..traffic.script import play
from .actors import Actors, survey
from .blueprint_matching import Stock, fit_scenario, fit_sensors
from .car import Car
from .catalogue import Catalogue
from .opendrive import to_opendrive
from .rig import Rig
from .run import SCENERY, Run
from .session import Session


class Options(Protocol):
    """The `sim.` settings that decide how a scenario is set up."""

    ego: str
    cars: Sequence[str]
    walkers: Sequence[str]
    props: Sequence[str]
    max_accel: float
    max_brake: float
    steering_gain: float
    sensor_timeout: float
    chase_camera: bool


def stage(
    options: Options, session: Session, catalogue: Catalogue, given: Scenario, sensors: Sensors, seed: int
) -> tuple[Run, Start]:
    road = _load_road(session, given)
    scenario, models = fit_scenario(given, road, _stock(options, catalogue, given))
    try:
        check_scenario(scenario, road)
    except InputError as error:
        raise SimulatorError(f"with the sizes of CARLA's blueprints, {error}") from None
    script, sensors = play(scenario, road), fit_sensors(sensors, models[0])
    mapped = scenario.road.road_id is not None
    actors = Actors(
        session, script, models, survey(session.map, road, scenario.road.road_id) if mapped else np.zeros(1)
    )
    car = Car(actors.movers[0], models[0], options.max_accel, options.max_brake, options.steering_gain)
    rig = Rig(session, actors.movers[0], models[0], sensors, options.sensor_timeout)
    if options.chase_camera:
        rig.add_chase_camera()
    run = Run(session, scenario, script, actors, car, rig, seed)
    observation, truth = run.start()
    run.info |= {
        "carla_server": session.versions[0],
        "carla_client": session.versions[1],
        "ego_length": round(models[0].length, 3),
        "ego_width": round(models[0].width, 3),
        "blueprints": "; ".join(
            f"{name}: {model.blueprint} {model.length:.2f} x {model.width:.2f} m"
            for name, model in zip(script.names, models, strict=True)
        ),
    }
    mission = mission_for(scenario, road, sensors, car.vehicle, seed)
    return run, Start(mission, (*script.names, SCENERY), observation, truth, run.info)


def _load_road(session: Session, scenario: Scenario) -> Road:
    spec = scenario.road
    if spec.town:
        session.load_town(spec.town)
        road = road_from_map(session.map, spec)
        check_scenario(scenario, road)
        return road
    road = build_road(spec)
    session.load_opendrive(read_map(spec.opendrive).to_opendrive() if spec.opendrive else to_opendrive(road))
    return road


def _stock(options: Options, catalogue: Catalogue, scenario: Scenario) -> Stock:
    """Only the kinds that the scenario needs are examined. Parked cars stand in where no prop can be seen."""
    kinds = {actor.kind for actor in scenario.actors.values()}
    props = []
    if scenario.obstacles or scenario.walls:
        props = catalogue.usable(options.props) or catalogue.require("sim.props", [*options.props, *options.cars])
    return Stock(
        catalogue.require("sim.ego", [options.ego])[0],
        catalogue.require("sim.cars", options.cars) if "car" in kinds else [],
        catalogue.require("sim.walkers", options.walkers) if "pedestrian" in kinds else [],
        props,
    )
