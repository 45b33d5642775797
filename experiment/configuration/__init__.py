"""From Hydra's groups and overrides to checked settings and the objects that they name."""
