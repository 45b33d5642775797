"""From the command line to checked settings.

Hydra composes the config groups. Values are then applied here, so that a sweep of a thousand seeds composes once,
keys that a YAML file leaves out need no `+`, and scenario files never meet OmegaConf.
"""

import copy
import json
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any, NamedTuple, cast

import yaml
from hydra import compose, initialize_config_module
from hydra.core.config_loader import ConfigLoader
from hydra.core.global_hydra import GlobalHydra
from hydra.errors import HydraException
from omegaconf import DictConfig, OmegaConf
from omegaconf.errors import OmegaConfBaseException

from ...core.errors import InputError
from ...scenarios.errors import suggest
from .overrides import SUFFIXES, Change, Interval, applied, expand, read_overrides
from .settings import STAGES, Options, Settings, checked

GROUPS = ("scenario", "suite", "agent", *STAGES, "sim", "sensors", "view")
PAPER_SCENARIOS = ("tunnel", "brick_wall", "obstacle_avoidance", "side_cut_in", "rear_end")
AGENTS = ("cruise", "aeb", "speed_control", "potential_field", "cams", "guardian")


class Point(NamedTuple):
    """One combination of a sweep's values."""

    settings: Settings
    names: dict[str, str]  # the choice in each group
    changes: Sequence[Change]  # all that the command line sets
    edits: tuple[Change, ...]  # to a scenario file or a suite's cases, which are read later
    ranges: dict[str, Interval]  # to search
    scenario_source: str  # the chosen `scenario=`, before the command's changes

    @property
    def keys(self) -> list[str]:
        """The dotted keys that the command line sets."""
        return [change.key for change in self.changes if "." in change.key]


class Command(NamedTuple):
    points: list[Point]
    swept: list[str]  # keys with more than one value
    hydra: list[str]  # overrides of Hydra's own config, such as the launcher


@contextmanager
def hydra_loader() -> Iterator[ConfigLoader]:
    """Hydra, set to the packaged configs."""
    with initialize_config_module("closecall.conf", job_name="closecall", version_base="1.3"):
        yield GlobalHydra.instance().config_loader()


def read_command(arguments: Sequence[str], sweep: bool, config_dir: str | None = None) -> Command:
    """Every point of the command, checked before any runs. With nothing to drive named, it is the demo."""
    hydra = [argument for argument in arguments if argument.lstrip("+~").startswith(("hydra.", "hydra/"))]
    own = [argument for argument in arguments if argument not in hydra]
    for argument in hydra:
        if not argument.lstrip("+~").startswith(("hydra/launcher=", "hydra.launcher.", "hydra.searchpath=")):
            raise InputError(f"{argument}: of Hydra's keys only the launcher's have an effect; the folder is out=")
    if config_dir is not None:
        if not Path(config_dir).is_dir():
            raise InputError(f"--config-dir: {config_dir} is not a folder")
        hydra.append(str(Change("hydra.searchpath", [f"file://{Path(config_dir).resolve()}"])))

    with hydra_loader() as loader, _hydra_errors():
        axes = read_overrides(own, loader, sweep)
        _check_axes(axes, lambda group: loader.get_group_options(group, overrides=hydra))
        if not axes.keys() & {"scenario", "scenario_file", "suite"}:
            is_plain = "agent._target_" not in axes and not any(key.split(".")[0] in STAGES for key in axes)
            demo = {"scenario": PAPER_SCENARIOS} | ({"agent": AGENTS} if is_plain else {})
            axes = {key: [Change(key, name) for name in names] for key, names in demo.items()} | axes
        composed: dict[tuple[str, ...], tuple[dict[str, Any], dict[str, str]]] = {}
        points = []
        for changes in expand(axes):
            choices = tuple(f"{change.key}={change.value}" for change in changes if change.key in GROUPS)
            if choices not in composed:
                composed[choices] = _compose([*choices, *hydra])
            points.append(_point(*copy.deepcopy(composed[choices]), changes))
    return Command(points, [key for key, changes in axes.items() if len(changes) > 1], hydra)


def launcher_config(overrides: list[str]) -> DictConfig:
    """The whole config, with Hydra's own part. Call it within `hydra_loader`."""
    with _hydra_errors():
        return compose("config", overrides, return_hydra_config=True)


def _check_axes(axes: dict[str, list[Change]], choices: Callable[[str], list[str]]) -> None:
    for key, changes in axes.items():
        top = key.split(".")[0]
        if top not in Settings.model_fields:
            raise InputError(f"{top}: unknown key; {suggest(top, Settings.model_fields)}")
        if len(changes) > 1 and top in Options.model_fields:
            raise InputError(f"{key}: cannot be swept, as it applies to the whole command")
        if isinstance(changes[0].value, Interval) and not key.startswith("scenario."):
            raise InputError(f"{key}: only scenario keys can be searched over an interval")
        known = choices(key) if key in GROUPS else []
        for name in (str(change.value) for change in changes if key in GROUPS):
            if name not in known:
                is_file = key == "scenario" and name.endswith(SUFFIXES)
                hint = f"did you mean scenario_file={name}?" if is_file else suggest(name, known)
                raise InputError(f"unknown {key} {name!r}; {hint}")
    if len(sources := [key for key in ("scenario", "scenario_file", "suite") if key in axes]) > 1:
        raise InputError(f"give only one of {' and '.join(key + '=' for key in sources)}")


def _compose(overrides: list[str]) -> tuple[dict[str, Any], dict[str, str]]:
    tree = cast(dict[str, Any], OmegaConf.to_container(compose("config", overrides, return_hydra_config=True)))
    chosen = tree.pop("hydra")["runtime"]["choices"]
    return tree, {group: chosen.get(group) or "" for group in GROUPS}


def _point(tree: dict[str, Any], names: dict[str, str], changes: Sequence[Change]) -> Point:
    given = {change.key: change.value for change in changes}
    for group in ("agent", *STAGES, "sim"):
        if target := given.get(f"{group}._target_"):
            names[group] = str(target).rpartition(".")[2]
            if group not in given:  # the default's arguments are not meant for another class
                tree[group] = {}
    edits, ranges, source = [], {}, json.dumps(tree.get("scenario"), default=str)
    for change in changes:
        if isinstance(change.value, Interval):
            ranges[change.key] = change.value
        elif change.key.startswith("scenario.") and "scenario" not in given:
            edits.append(change)
        elif change.key not in GROUPS:
            if (group := change.key.split(".")[0]) in ("suite", "view") and not tree.get(group):
                raise InputError(f"{change.key}: needs a {group}; choose one with {group}=")
            tree = applied(tree, change)
    return Point(checked(Settings, _resolved(tree), ""), names, changes, tuple(edits), ranges, source)


def _resolved(tree: dict[str, Any]) -> dict[str, Any]:
    text = json.dumps(tree, default=str)
    if "${" not in text and '"???"' not in text:  # OmegaConf takes milliseconds a point
        return tree
    return cast(dict[str, Any], OmegaConf.to_container(OmegaConf.create(tree), resolve=True, throw_on_missing=True))


@contextmanager
def _hydra_errors() -> Iterator[None]:
    try:
        yield
    except OmegaConfBaseException as error:
        cause = str(error).splitlines()[0]
        raise InputError(f"{error.full_key}: {cause}" if error.full_key else cause) from None
    except (HydraException, yaml.YAMLError) as error:
        cause = str(error).split("Config search path")[0] or str(error.__cause__)
        if "Could not find 'hydra/launcher/" in cause:
            cause += "(joblib and submitit need: pip install hydra-joblib-launcher hydra-submitit-launcher)"
        raise InputError(" ".join(cause.split())) from None
