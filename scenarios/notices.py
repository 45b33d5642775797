"""Warnings of what could change a result and is not simulated."""

import logging
import math
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from ..core.messages import Array
from ..core.road import Road
from .importers.opendrive.objects import things_by
from .importers.opendrive.omissions import Omission, of_road, of_whole_map, places_of_fault
from .maps.network import MapRoad, Network

NEAR = 10.0  # m beyond a road's lanes within which a way is by that road
SPACING = 5  # m between the places that are compared

_named: set[tuple[str, str]] = set()  # so that a batch is told of each thing once


def warn_of_map(network: Network, road: Road) -> None:
    """Name what the map has on or by a corridor, with the line of the first of each kind."""
    way, warn = (road.line["x"] + 1j * road.line["y"])[::SPACING], logging.getLogger(__name__).warning
    found = [f"{one.what} (line {one.element.line})" for one in _omissions(network, way) if _is_news(network, one.what)]
    if found:
        warn("%s: on or by the ego's way, but not simulated: %s", Path(network.name).name, "; ".join(found))
    for element, fault in network.faults.items():
        circles = places_of_fault(network, element)
        if any(np.abs(way - centre).min() < radius + NEAR for centre, radius in circles) and _is_news(network, fault):
            warn("road %s may be by the ego's way, but cannot be read in full: %s", element.get("id"), fault)


def _is_news(network: Network, what: str) -> bool:
    is_news = (network.name, what) not in _named
    _named.add((network.name, what))
    return is_news


def _omissions(network: Network, way: Array) -> Iterator[Omission]:
    yield from of_whole_map(network)
    for road in network.roads_near(np.column_stack([way.real, way.imag]), NEAR):
        omissions = [*of_road(network, road), *things_by(network, road)[1]]
        if omissions := [one for one in omissions if (network.name, one.what) not in _named]:
            s = _stations_by(road, way)
            yield from (one for one in omissions if ((s > one.start - SPACING) & (s < one.end + SPACING)).any())


def _stations_by(road: MapRoad, way: Array) -> Array:
    """The s at which a road is by the way."""
    from scipy.spatial import KDTree

    s = np.linspace(0.0, road.length, math.ceil(road.length / SPACING) + 1)
    return s[KDTree(np.column_stack([way.real, way.imag])).query(road.curve.points(s))[0] < road.reach + NEAR]
