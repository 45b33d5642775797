"""Scenario schema and checks, scripted actors, suites and importers."""
