"""Plays an OpenSCENARIO storyboard, a step at a time."""
