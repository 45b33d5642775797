"""Speed profile, potential field and evasion."""
