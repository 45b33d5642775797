"""From settings to episodes, and the workers that run and resume them."""
