"""A scenario's own traffic, with SUMO's round it. SUMO's drivers see every other body as a vehicle."""

import cmath
import math
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np

from ....core.errors import InputError, SimulatorError
from ....core.heights import road_height
from ....core.jit import inner
from ....core.messages import Array, Bodies
from ....core.road import Line
from ....core.specs import STEP
from ....scenarios.schema import Fence, Fixture, Placed, Roadblock
from ..setting import NOWHERE, Moves, Relief, Setting, Traffic, movers_of, put_at_map_height, put_on_road
from .demand import Demand
from .fleet import REACH, Vehicle
from .levels import UNTOLD
from .network import NO_SCHEMAS, levels_of, libsumo, write_network
from .rules import Signals, edges_along

REVIEW_STEPS = 10  # between looks at who has left and who should join
FILLING_ROUNDS, SETTLING_STEPS = 8, 12  # before time 0, as SUMO turns away a vehicle that has no safe gap
GRIDLOCK = 90.0  # s at rest after which a vehicle is taken away, as CARLA's Traffic Manager does
WHEELBASE = 0.8  # of a vehicle's length from its nose to its rear axle
ANYWHERE, ON_ROUTE = 2, 3  # SUMO's ways of placing a vehicle exactly: by the nearest lane, or the nearest of its route
_OPTIONS = (
    *("--step-length", str(STEP), "--lateral-resolution", "0.8", "--step-method.ballistic", "--max-depart-delay", "0"),
    *("--collision.action", "none", "--time-to-teleport", "-1", "--no-step-log", "--no-warnings", "--eager-insert"),
)
_CLASSES = {"lorry": ("truck", 1.0), "van": ("delivery", 1.5), "motorcycle": ("motorcycle", 2.5)}  # and m/s²


class Background:
    def __init__(self, own: Traffic, setting: Setting, seed: int) -> None:
        scenario, self._own, self._line, self._sumo = setting.scenario, own, setting.road.line, libsumo()
        assert scenario.traffic
        movers, ego = movers_of(scenario), scenario.ego
        self._fleet = {row: mover for row, mover in enumerate(movers) if isinstance(mover, Vehicle)}
        bodies = enumerate([*movers, *scenario.obstacles.values()])
        self._seen = [row for row, body in bodies if _is_seen(body, ego.height)]
        walls = [
            scenario.body_names.index(name) for name, wall in scenario.walls.items() if not isinstance(wall, Fence)
        ]
        self._avoided = np.isin(own.first["id"], [*self._seen, *self._fleet, *walls])  # nobody joins near these rows
        self._relief, self._is_on_map = setting.relief(), setting.network is not None
        self._levels = levels_of(setting.network) if setting.network and self._relief.kept else None
        self._driving: dict[int, str] = {}  # SUMO's id of each row that is in use
        self._shown: set[str] = set()  # SUMO's ids of our bodies
        self._heights, self._step = np.array([mover.height for mover in movers]), 0
        self.lights, lanes = own.lights, setting.lanes()
        has_limits = bool(lanes and np.isfinite(lanes.limits).any())
        speed = scenario.traffic.speed or max(ego.speed if ego.target_speed is None else ego.target_speed, 1.0)
        with TemporaryDirectory(prefix="closecall-") as folder, self._guarded():
            types = Path(folder, "types.xml")
            types.write_text(self._types(own.first))
            roads = write_network(setting, has_limits, Path(folder))
            files = "--net-file", str(roads), "--additional-files", str(types)
            self._sumo.start(
                ["sumo", *files, *_OPTIONS, *NO_SCHEMAS, "--xml-validation.routes", "never", "--seed", str(seed)]
            )
            self._demand = Demand(self._sumo, scenario.traffic.density, speed, has_limits, seed)
            if self._demand.any_edge is None:
                raise InputError("traffic: SUMO finds no lane for cars on this map")
            self._sumo.route.add("ours", [self._demand.any_edge])
            self._has_route = bool(lanes and len(lanes.stop_lines) and (edges := edges_along(self._sumo, setting)))
            self._sumo.route.add("ego", edges if self._has_route else [self._demand.any_edge])
            self._signals = Signals(self._sumo, setting)
            self.first = self._filled(own.first)

    @property
    def onsets(self) -> list[float]:
        return self._own.onsets

    def step(self, before: Bodies, carried: bool) -> Moves:
        self._step += 1
        moves = self._own.step(before, carried)
        with self._guarded():
            if self._step % REVIEW_STEPS == 0:
                self._review(before, anywhere=False)
            self._advance(before, moves.bodies, STEP)
        return moves

    def close(self) -> None:
        if self._sumo.isLoaded():
            self._sumo.close()

    @contextmanager
    def _guarded(self) -> Iterator[None]:
        try:
            yield
        except (self._sumo.TraCIException, self._sumo.FatalTraCIError) as error:
            self.close()
            raise SimulatorError(f"SUMO failed: {error}") from None

    def _types(self, bodies: Bodies) -> str:
        lines = []
        for row in (*self._seen, *self._fleet):
            kind, accel = (
                _CLASSES.get(self._fleet[row].shape, ("passenger", 2.0)) if row in self._fleet else ("ignoring", 4.0)
            )
            size = f'length="{bodies["length"][row]}" width="{bodies["width"][row]}"'
            manner = 'carFollowModel="IDM" tau="1.2" speedDev="0" latAlignment="center" minGapLat="0.6" maxSpeed="70"'
            lines.append(f'<vType id="body{row}" vClass="{kind}" accel="{accel}" decel="3.5" {size} {manner}/>')
        return f"<additional>{''.join(lines)}</additional>"

    def _filled(self, first: Bodies) -> Bodies:
        """The bodies at time 0. Ours run up to their places while the roads fill."""
        steps, bodies = FILLING_ROUNDS + SETTLING_STEPS, first
        for early in range(steps, 0, -1):
            before, bodies = bodies.copy(), bodies.copy()
            for axis in "xy":
                before[axis][self._seen] = (first[axis] - first[f"v{axis}"] * early * STEP)[self._seen]
            if SETTLING_STEPS < early < steps:
                self._review(before, anywhere=True)
            self._advance(before, bodies, STEP)
        return bodies

    def _review(self, bodies: Bodies, anywhere: bool) -> None:
        away = np.hypot(bodies["x"] - bodies["x"][0], bodies["y"] - bodies["y"][0])
        waited = self._sumo.vehicle.getWaitingTime
        leaving = [row for row, name in self._driving.items() if away[row] > REACH or waited(name) > GRIDLOCK]
        free = [row for row in self._fleet if row not in self._driving]
        for row in leaving:
            self._sumo.vehicle.remove(self._driving.pop(row))
        avoided = bodies[self._avoided]
        first = self._step // REVIEW_STEPS % max(len(free), 1)  # so that every body takes its turn
        for row in (free[first:] + free[:first])[: max(self._demand.wanted(bodies[0]) - len(self._driving), 0)]:
            if name := self._demand.add(f"body{row}", self._fleet[row].shape == "lorry", avoided, anywhere):
                self._driving[row] = name

    def _advance(self, before: Bodies, after: Bodies, dt: float) -> None:
        """Step SUMO, and write its vehicles into `after`."""
        vehicles = self._sumo.vehicle
        for row in self._seen:
            self._show(row, before[row].item(), dt)
        self._signals.show(self.lights.at(self._step * STEP))
        self._sumo.simulationStep()
        present, noses = set(vehicles.getIDList()), np.full((len(self._fleet), 7), np.nan)
        for row in [row for row, name in self._driving.items() if name not in present]:
            if (name := self._driving.pop(row)) in self._sumo.simulation.getPendingVehicles():
                vehicles.remove(name)
        for nose, row in zip(noses, self._fleet, strict=True):
            if name := self._driving.get(row, ""):
                nose[:4] = *vehicles.getPosition3D(name), vehicles.getAngle(name)
                nose[4:6] = vehicles.getSpeed(name), vehicles.getAcceleration(name)
            nose[6] = row
        _place(before, after, noses, self._heights, self._line, self._relief, self._is_on_map)

    def _show(self, row: int, body: tuple[float, ...], dt: float) -> None:
        """Put one of our bodies where it is about to be. SUMO places a vehicle by its nose, and angles from north."""
        x, y, yaw, vx, vy, _, _, _, length, width, height, s, d, z, *_ = body
        x, y = x + vx * dt + length / 2 * math.cos(yaw), y + vy * dt + length / 2 * math.sin(yaw)
        name, angle, level = f"body{row}", (90 - math.degrees(yaw)) % 360, z - road_height(self._relief.added, s, d)

        def place(nose: complex | None, placing: int) -> tuple | None:
            if nose is None or not height:
                return None
            lane = self._levels.lane_at(nose.real, nose.imag, level) if self._levels else UNTOLD
            return lane and (*lane, nose.real, nose.imag, angle, placing)

        if not row:  # SUMO sees a placed vehicle in one lane alone, so a twin stands for the side that is in the next
            self._put("astride", name, place(self._side_in_next_lane(name, complex(x, y), yaw, width), ANYWHERE))
        self._put(name, name, place(complex(x, y), ON_ROUTE if self._has_route and not row else ANYWHERE))

    def _side_in_next_lane(self, name: str, nose: complex, yaw: float, width: float) -> complex | None:
        """Outside junctions, whose lanes' names start with a colon."""
        sumo, vehicles, left = self._sumo, self._sumo.vehicle, cmath.rect(1.0, yaw + math.pi / 2)
        lane = vehicles.getLaneID(name) if name in self._shown else ""
        if not lane or lane.startswith(":") or sumo.edge.getLaneNumber(edge := vehicles.getRoadID(name)) < 2:
            return None
        if 2.0 * abs(vehicles.getLateralLanePosition(name)) + width < sumo.lane.getWidth(lane):
            return None
        middle = complex(*sumo.simulation.convert2D(edge, vehicles.getLanePosition(name), vehicles.getLaneIndex(name)))
        return nose + left * math.copysign(width / 2, ((nose - middle) / left).real)

    def _put(self, name: str, kind: str, place: tuple | None) -> None:
        """`place` is the arguments of `moveToXY`, or None to take it away."""
        vehicles = self._sumo.vehicle
        if place and name not in self._shown:
            self._shown.add(name)
            vehicles.add(name, "ego" if name == "body0" else "ours", kind)
        if place:
            vehicles.moveToXY(name, *place)
        elif name in self._shown:
            self._shown.remove(name)
            vehicles.remove(name)


def _is_seen(body: Placed, headroom: float) -> bool:
    """Whether SUMO is to be shown a body: not its own, nor what a car passes under, nor a map's objects by the road."""
    is_aside = isinstance(body, Fixture) and not isinstance(body, Roadblock)
    return not (isinstance(body, Vehicle) or is_aside or getattr(body, "elevation", 0.0) > headroom)


@inner
def _place(
    before: Bodies, after: Bodies, noses: Array, heights: Array, line: Line, relief: Relief, is_on_map: bool
) -> None:
    """From rows of a nose's x, y, z, angle, speed and acceleration, and its body's row. The body trails its nose."""
    for nose in noses:
        x, y, z, angle, speed, along, row = nose[0], nose[1], nose[2], nose[3], nose[4], nose[5], int(nose[6])
        old, new = before[row], after[row]
        if math.isnan(x):
            new.x = new.y = new.s = new.d = NOWHERE
            new.height = 0.0
            continue
        yaw, trail = math.radians(90.0 - angle), (WHEELBASE - 0.5) * new.length
        if old.height > 0.0:
            turn = math.atan2(y - old.y + trail * math.sin(old.yaw), x - old.x + trail * math.cos(old.yaw)) - old.yaw
            yaw = old.yaw + math.atan2(math.sin(turn), math.cos(turn))
        cos, sin = math.cos(yaw), math.sin(yaw)
        new.x, new.y, new.yaw, new.height = x - new.length / 2 * cos, y - new.length / 2 * sin, yaw, heights[row]
        new.vx, new.vy, new.ax, new.ay, new.yaw_rate = speed * cos, speed * sin, 0.0, 0.0, 0.0
        if old.height > 0.0:
            new.vx, new.vy, new.yaw_rate = (new.x - old.x) / STEP, (new.y - old.y) / STEP, (yaw - old.yaw) / STEP
            across = speed * new.yaw_rate
            new.ax, new.ay = along * cos - across * sin, along * sin + across * cos
        put_on_road(after, row, line, before)
        if is_on_map:
            put_at_map_height(new, z, relief)
