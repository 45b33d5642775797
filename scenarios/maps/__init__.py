"""Road networks: their geometry and lanes, routes through them, and the corridor along a route."""
