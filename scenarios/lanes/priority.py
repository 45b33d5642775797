"""Who goes first where two ways through a junction meet, and no light keeps them apart."""

import math

from ...core.lanes import GIVE_WAY, STOP
from .graph import MapLane

TURN = 0.6  # rad from which a way through a junction is no longer straight on


def gives_way(own: MapLane, other: MapLane) -> bool:
    """Signs decide first. Then straight on goes before a turn, a turn across traffic last, and ties to the kerb side.

    Where both have a sign, each gives way to whoever is already moving.
    """
    has_sign, other_has = (lane.rule in (GIVE_WAY, STOP) for lane in (own, other))
    if has_sign or other_has:
        return has_sign
    if _rank(own) != _rank(other):
        return _rank(own) < _rank(other)
    return _side(own) * math.sin(other.points["yaw"][0] - own.points["yaw"][0]) > -math.sin(TURN)


def turns_across(lane: MapLane) -> bool:
    return _side(lane) * lane.turn > TURN


def _rank(lane: MapLane) -> int:
    return 0 if turns_across(lane) else 1 if abs(lane.turn) > TURN else 2


def _side(lane: MapLane) -> int:
    """1 where opposing traffic is on the left."""
    return -1 if lane.stretches[0].road.keeps_left else 1
