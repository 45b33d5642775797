"""Whether any manoeuvre could have avoided a collision."""
