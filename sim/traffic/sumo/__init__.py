"""Background traffic, driven by SUMO in this process."""
