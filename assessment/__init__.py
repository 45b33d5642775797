"""The risk in recorded drives: measures for every pair of road users, conflicts, and their report."""

from ..agents.risk.measures import Assumptions
from .conflicts import conflict_scenario, find_conflicts
from .hundred_car import read_pairs
from .measuring import MEASURES, assess

__all__ = ["MEASURES", "Assumptions", "assess", "conflict_scenario", "find_conflicts", "read_pairs"]
