"""The CARLA back end."""
