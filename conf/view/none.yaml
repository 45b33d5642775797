# No window.
