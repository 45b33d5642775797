"""From a scenario to a CARLA world at time 0."""

import re
import uuid
from collections.abc import Sequence
from typing import Protocol

from ...core.errors import InputError, SimulatorError
from ...core.specs import Sensors
from ...scenarios.checks import check_scenario
from ...scenarios.importers.openscenario import read_storyboard
from ...scenarios.maps.writing import to_opendrive
from ...scenarios.roads import road_of
from ...scenarios.schema import RoadSpec, Scenario
from ..interface import Start
from ..mission import mission_for
from ..traffic.opening import open_traffic, replay_of, set_up
from .actors import Actors
from .blueprint_matching import Stock, fit_scenario, fit_sensors
from .car import Car
from .catalogue import Catalogue
from .maps import map_text
from .rig import Rig
from .run import SCENERY, Run
from .session import Session

NOT_BUILT = ("bank", "crown", "roadside", "overhead")  # keys of a road that CARLA's generator has no means for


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
    recorder: str


def stage(
    options: Options, session: Session, catalogue: Catalogue, given: Scenario, sensors: Sensors, seed: int
) -> tuple[Run, Start]:
    setting = set_up(_with_map_file(session, given), seed)
    not_built = [key for key in NOT_BUILT if getattr(given.road, key) != getattr(setting.scenario.road, key)]
    road = setting.road
    if not (setting.network and session.has_town(setting.network.name)):
        session.load_opendrive(map_text(setting.network.name) if setting.network else to_opendrive(road))
    scenario, models = fit_scenario(setting.scenario, road, _stock(options, catalogue, setting.scenario))
    try:
        if not scenario.openscenario:
            check_scenario(scenario, road)
    except InputError as error:
        raise SimulatorError(f"with the sizes of CARLA's blueprints, {error}") from None
    setting, sensors = setting._replace(scenario=scenario), fit_sensors(sensors, models[0])
    traffic = open_traffic(setting, seed)
    actors = Actors(session, setting, traffic.first, models)
    car = Car(actors.movers[0], models[0], options.max_accel, options.max_brake, options.steering_gain)
    rig = Rig(session, actors.movers[0], models[0], sensors, options.sensor_timeout, seed)
    if options.chase_camera:
        rig.add_chase_camera()
    run = Run(session, setting, traffic, actors, car, rig, seed)
    if options.recorder:
        name = f"{re.sub(r'[^A-Za-z0-9_-]', '_', scenario.name)[:60]}_{seed}_{uuid.uuid4().hex[:8]}.log"
        run.info["carla_recording"] = file = f"{options.recorder.rstrip('/')}/{name}"
        session.start_recorder(file)
    observation, truth = run.start()
    run.info |= {
        "carla_server": session.versions[0],
        "carla_client": session.versions[1],
        "not_built": ", ".join(not_built),
        "ego_length": round(models[0].length, 3),
        "ego_width": round(models[0].width, 3),
        "blueprints": "; ".join(
            f"{name}: {model.blueprint} {model.length:.2f} x {model.width:.2f} m"
            for name, model in zip(scenario.body_names, models, strict=True)
        ),
    }
    mission = mission_for(scenario, road, sensors, car.vehicle, seed)._replace(lanes=run.lanes)
    names, replay = (*scenario.body_names, SCENERY), replay_of(setting, seed)
    return run, Start(
        mission,
        names,
        observation,
        truth,
        run.info,
        None,
        setting.streets,
        scenario.duration,
        replay,
        len(scenario.actors),
    )


def _with_map_file(session: Session, scenario: Scenario) -> Scenario:
    """A scenario on one of the server's towns, with that town loaded and its map's file in the name's place."""
    town = read_storyboard(scenario).town if scenario.openscenario else scenario.road.town
    own = {"town": None, "opendrive": session.load_town(town), "map_objects": False} if town else {}  # it has its own
    bare = {key: RoadSpec.model_fields[key].default for key in NOT_BUILT}
    as_built = {"map_heights": True, "map_offset": False}  # the server's ground has heights, and is never moved
    road = scenario.road.model_copy(update=as_built | bare | own)
    scenario = scenario.model_copy(update={"road": road})
    if town and not scenario.openscenario:
        check_scenario(scenario, road_of(scenario))
    return scenario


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
