"""The public path of the `avoidable` label, which `avoidability/` works out."""

from .avoidability.search import is_avoidable

__all__ = ["is_avoidable"]
