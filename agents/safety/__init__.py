"""The check that every plan passes through."""

from .check import SafetyCheck

__all__ = ["SafetyCheck"]
