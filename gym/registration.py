"""Registers the environment whichever of closecall and Gymnasium is imported first, without importing Gymnasium."""

import sys
from importlib.machinery import ModuleSpec, PathFinder
from types import ModuleType
from typing import Any

NAME = "CloseCall-v0"


def register_with_gymnasium() -> None:
    if gymnasium := sys.modules.get("gymnasium"):
        _register(gymnasium)
    else:  # `make("closecall:…")` imports this package to register it, which does nothing a second time
        sys.meta_path.insert(0, _Waiting())


def _register(gymnasium: Any) -> None:
    if NAME not in gymnasium.registry:
        gymnasium.register(NAME, entry_point="closecall.gym.environment:CloseCallEnv")


class _Waiting:
    """Finds Gymnasium as Python would, and registers once it has loaded."""

    def find_spec(self, name: str, path: Any = None, target: Any = None) -> ModuleSpec | None:
        spec = PathFinder.find_spec(name, path) if name == "gymnasium" else None
        if spec and (loader := spec.loader):
            load = loader.exec_module

            def load_and_register(module: ModuleType) -> None:
                load(module)
                _register(module)

            loader.exec_module = load_and_register  # type: ignore[method-assign]
        return spec
