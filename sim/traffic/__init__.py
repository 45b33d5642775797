"""Everything that moves but the ego, for both simulators."""
