"""One command from start to end, and what it prints."""
