"""The pygame view of an episode: live, replayed, or exported as an animation."""

import os

os.environ.setdefault("PYGAME_HIDE_SUPPORT_PROMPT", "1")
os.environ.setdefault("SDL_NO_SIGNAL_HANDLERS", "1")  # or SDL turns a scheduler's SIGTERM into "window closed"
