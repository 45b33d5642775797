"""The papers' planners, and the lane keeping under every agent."""
