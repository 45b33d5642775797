"""Live view and replay in pygame."""
