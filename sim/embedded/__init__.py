"""A simulator that needs no GPU."""
