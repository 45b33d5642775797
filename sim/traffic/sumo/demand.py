"""Keeps the roads round the ego at a density: vehicles join out of its sensors' range, and leave there too."""

import math
import random
from typing import Any

import numpy as np

from ....core.messages import Bodies
from .fleet import REACH

SPACING = 10.0  # m between the places at which a vehicle may join
ENTRY = 220.0  # m from the ego beyond which it may
START_GAP = 12.0  # m kept free round every body at the start
ROUTE_LENGTH = 20_000.0  # m
SPEED_SPREAD, LORRY_SPEED = 0.1, 25.0  # of drivers' wishes, as a share; and m/s that a lorry is limited to
TRIES = 12


class Demand:
    def __init__(self, sumo: Any, density: float, speed: float, has_limits: bool, seed: int) -> None:
        """`density` is in vehicles a kilometre of lane, and `speed` is what drivers want on average (m/s)."""
        self._sumo, self._density, self._speed, self._rng = sumo, density, speed, random.Random(f"demand/{seed}")
        self._onward: dict[str, list[str]] = {}
        self._lengths: dict[str, float] = {}
        self._places: list[tuple[str, float]] = []
        rows = []
        for lane in sumo.lane.getIDList():
            if lane.startswith(":"):  # inside a junction, where a turn may have a lower limit
                sumo.lane.setMaxSpeed(lane, min(speed, sumo.lane.getMaxSpeed(lane)))
                continue
            allowed = sumo.lane.getAllowed(lane)
            if (allowed and "passenger" not in allowed) or "passenger" in sumo.lane.getDisallowed(lane):
                continue
            edge, length, shape = (
                sumo.lane.getEdgeID(lane),
                sumo.lane.getLength(lane),
                np.array(sumo.lane.getShape(lane)),
            )
            sumo.lane.setMaxSpeed(lane, min(speed, sumo.lane.getMaxSpeed(lane)) if has_limits else speed)
            self._lengths[edge] = length
            self._onward[edge] = sorted(
                {*self._onward.get(edge, ()), *(sumo.lane.getEdgeID(link[0]) for link in sumo.lane.getLinks(lane))}
            )
            along = np.r_[0.0, np.cumsum(np.hypot(*np.diff(shape, axis=0).T))] * 1.0
            for position in np.arange(SPACING / 2, length, SPACING):
                here, ahead = (
                    complex(*(np.interp(s * along[-1] / length, along, axis) for axis in shape.T))
                    for s in (position, position + 1)
                )
                self._places.append((lane, float(position)))
                rows.append((here, (ahead - here) / (abs(ahead - here) or 1.0)))
        self._points, self._directions = np.array(rows, complex).reshape(-1, 2).T
        self._joined = 0

    def wanted(self, ego: Bodies) -> int:
        return round(
            self._density * SPACING * np.count_nonzero(abs(self._points - complex(ego["x"], ego["y"])) < REACH) / 1000
        )

    def add(self, kind: str, is_lorry: bool, bodies: Bodies, anywhere: bool) -> str | None:
        """Offer SUMO a vehicle of this type where it would come nearer the ego; returns its id if there is a place."""
        ego, rng = bodies[0], self._rng
        factor = min(max(rng.gauss(1.0, SPEED_SPREAD), 1 - 2 * SPEED_SPREAD), 1 + 2 * SPEED_SPREAD)
        factor = min(factor, LORRY_SPEED / self._speed) if is_lorry else factor
        apart = self._points - complex(ego["x"], ego["y"])
        nearing = (
            apart.conjugate() * (factor * self._speed * self._directions - complex(ego["vx"], ego["vy"]))
        ).real < 0
        places = np.flatnonzero((abs(apart) < REACH) & (anywhere | (nearing & (abs(apart) > ENTRY))))
        others = bodies["x"] + 1j * bodies["y"]
        for _ in range(TRIES if len(places) else 0):
            place = places[int(rng.random() * len(places))]
            if (abs(others - self._points[place]) - bodies["length"] / 2).min() > START_GAP:
                return self._offer(kind, factor, *self._places[place])
        return None

    def _offer(self, kind: str, factor: float, lane: str, position: float) -> str:
        sumo, self._joined = self._sumo, self._joined + 1
        name, edge = f"{kind}.{self._joined}", sumo.lane.getEdgeID(lane)
        sumo.route.add(name, self._route_from(edge))
        sumo.vehicle.add(
            name, name, kind, departLane=lane.rpartition("_")[2], departPos=str(position), departSpeed="max"
        )
        sumo.vehicle.setSpeedFactor(name, factor)
        return name

    def _route_from(self, edge: str) -> list[str]:
        """Turns are taken at random."""
        route, length = [edge], 0.0
        while length < ROUTE_LENGTH and (onward := [one for one in self._onward[route[-1]] if one in self._onward]):
            route.append(onward[math.floor(self._rng.random() * len(onward))])
            length += max(self._lengths[route[-1]], SPACING)
        return route

    @property
    def any_edge(self) -> str | None:
        return next(iter(self._lengths), None)
