"""Builds agents, simulators and views from a `_target_` and its arguments, checked against their annotations."""

import copy
import inspect
import math
import pkgutil
import warnings
from collections.abc import Callable, Mapping
from functools import cache
from typing import Any

from pydantic import BaseModel, ConfigDict, create_model

from ...core.errors import InputError
from .settings import checked


def locate(settings: Mapping[str, Any], group: str) -> Callable[..., Any]:
    """The class or function that `_target_` names."""
    if not isinstance(target := settings.get("_target_"), str):
        raise InputError(f"{group}._target_: must name a class, as module.Class")
    try:
        factory = pkgutil.resolve_name(target)
    except Exception as error:  # importing runs the user's code
        raise InputError(
            f"{group}._target_: cannot import {target} ({type(error).__name__}: {error}); "
            "it must be module.Class, with the module installed or in the current folder"
        ) from None
    if not callable(factory):
        raise InputError(f"{group}._target_: {target} is not a class; write it as module.Class")
    return factory


def check(settings: Mapping[str, Any], group: str, methods: tuple[str, ...] = ()) -> None:
    """Refuse a wrong class or wrong arguments without building anything."""
    factory = locate(settings, group)
    if isinstance(factory, type):
        missing = [name for name in methods if not hasattr(factory, name)]
        missing += getattr(factory, "__abstractmethods__", ())
        if missing:
            raise InputError(f"{group}._target_: {settings['_target_']} has no {missing[0]} method")
    for key, value in settings.items():
        if _has_target(value):
            check(value, f"{group}.{key}")
    _arguments(factory, {key: value for key, value in settings.items() if not _has_target(value)}, group, settings)


def build(settings: Mapping[str, Any], group: str) -> Any:
    """A new object. Arguments may hold a `_target_` of their own."""
    factory = locate(settings, group)
    parts = {key: build(value, f"{group}.{key}") for key, value in settings.items() if _has_target(value)}
    plain = copy.deepcopy({key: value for key, value in settings.items() if key not in parts})
    return factory(**_arguments(factory, plain, group, settings), **parts)


def _has_target(value: Any) -> bool:
    return isinstance(value, dict) and "_target_" in value


def _arguments(
    factory: Callable[..., Any], plain: dict[str, Any], group: str, settings: Mapping[str, Any]
) -> dict[str, Any]:
    values = {key: value for key, value in plain.items() if key != "_target_"}
    model = _model(factory, frozenset(settings.keys() - plain.keys()))
    if values and not model.model_fields and model.model_config["extra"] == "forbid":
        raise InputError(f"{group}: {next(iter(values))}: unknown key; {settings['_target_']} takes no settings")
    arguments = {key: value for key, value in checked(model, values, group) if key in values}
    _refuse_nan(arguments, group)
    return arguments


@cache
def _model(factory: Callable[..., Any], built: frozenset[str]) -> type[BaseModel]:
    """A schema of the factory's arguments, but for those that are built from a `_target_`."""
    try:
        signature = inspect.signature(factory, eval_str=True)
    except NameError:  # annotated with names that exist only for type checkers
        signature = inspect.signature(factory)
    fields: dict[str, Any] = {}
    for name, parameter in signature.parameters.items():
        if parameter.kind in (parameter.POSITIONAL_OR_KEYWORD, parameter.KEYWORD_ONLY) and name not in built:
            typed = parameter.annotation is not parameter.empty and not isinstance(parameter.annotation, str)
            is_required = parameter.default is parameter.empty
            fields[name] = (parameter.annotation if typed else Any, ... if is_required else None)
    is_open = any(parameter.kind is parameter.VAR_KEYWORD for parameter in signature.parameters.values())
    config = ConfigDict(extra="allow" if is_open else "forbid", arbitrary_types_allowed=True, protected_namespaces=())
    config["allow_inf_nan"] = not getattr(factory, "__module__", "").startswith("closecall.")
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # an argument may be named like one of pydantic's methods
        return create_model("Arguments", __config__=config, **fields)


def _refuse_nan(value: Any, key: str) -> None:
    if isinstance(value, float) and math.isnan(value):
        raise InputError(f"{key}: must be a number, not nan")
    if isinstance(value, dict | list | tuple):
        for part, item in value.items() if isinstance(value, dict) else enumerate(value):
            _refuse_nan(item, f"{key}.{part}")
