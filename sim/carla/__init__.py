"""Episodes on a CARLA server. The `carla` package is imported only once one starts."""

from .simulator import CarlaSimulator

__all__ = ["CarlaSimulator"]
