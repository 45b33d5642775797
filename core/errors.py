"""The failures that users are told about without a traceback."""


class InputError(ValueError):
    """A bad file, key or value. The message names the file, the key and the cause."""


class LeftOut(InputError):
    """A valid case that no agent can drive. It is counted, and is neither a result nor an error."""


class SimulatorError(RuntimeError):
    """The simulator could not run the episode: neither a pass nor a collision."""
