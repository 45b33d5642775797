"""Turns checked settings into episodes, each with an id that stands for everything that decides its result."""

import itertools
import json
import uuid
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

from ...agents.base import check_stage
from ...core.errors import InputError
from ...core.specs import Sensors
from ...scenarios.loading import files_of, load_scenario, parse_scenario, refuse_town, text_parameters
from ...scenarios.paths import value_at
from ...scenarios.schema import Scenario
from ...scenarios.suites import Case, build_suite
from ...scenarios.suites.cases import BadCaseError, one_row
from ..configuration import components
from ..configuration.composition import Point
from ..configuration.overrides import Change, applied
from ..configuration.settings import SEEDS, STAGES, checked
from ..storage.store import COLUMNS, FORMAT, Row
from .identity import code_version, digest, file_digest, source_version

CHECKED_AHEAD = 200  # cases of each suite that are checked before anything runs

_PARAMETER = "scenario.parameters."
# How to reach a simulator, as opposed to what it simulates.
_CONNECTION_KEYS = ("host", "port", "servers", "launcher", "check_version", "chase_camera")


class Setup(NamedTuple):
    """What the episodes of one job share."""

    agent: dict[str, Any]
    sim: dict[str, Any]
    sensors: Sensors
    servers: tuple[tuple[str, int], ...]
    stages: dict[str, dict[str, Any]]  # those of the agent's that are replaced
    instance: Any = None  # an agent that is given ready made, in place of one built for each episode

    def new_agent(self) -> Any:
        agent = components.build(self.agent, "agent")
        stages = {name: components.build(settings, name) for name, settings in self.stages.items()}
        return agent.using(**stages) if stages else agent


class Episode(NamedTuple):
    columns: Row  # those known before it runs
    setup: Setup
    scenario: Scenario | InputError  # the error, for a case that turned out to be invalid

    @property
    def id(self) -> str:
        return str(self.columns["episode_id"])

    def config(self) -> dict[str, Any]:
        """Everything that decided the result, in plain values."""
        setup, scenario = self.setup, self.scenario
        return {
            "format": FORMAT,
            **{key: self.columns[key] for key in ("episode_id", "code_version", "seed")},
            "scenario": scenario.model_dump(mode="json") if isinstance(scenario, Scenario) else None,
            "agent": setup.agent,
            **setup.stages,
            "sim": setup.sim,
            "sensors": setup.sensors.model_dump(mode="json"),
        }

    def failed(self, cause: str, status: str = "error") -> Row:
        """The row that says why there is no result."""
        return {**self.columns, "status": status, "error": cause.encode(errors="backslashreplace").decode()}


@dataclass(frozen=True)
class Job:
    """One point of a sweep: an agent, simulator, sensors and seed, on one scenario or on a suite."""

    point: Point
    setup: Setup
    cases: Sequence[Case]
    columns: Row
    fingerprint: str

    def episode(self, index: int, edits: Sequence[Change] = ()) -> Episode:
        """A case, with the command's edits and any further ones. Raises InputError if it is not a valid scenario."""
        case = self.cases[index]
        with one_row(case.key, bool(case.scenario.openscenario) and len(self.cases) > 1):
            return self._episode(case, edits)

    def _episode(self, case: Case, edits: Sequence[Change]) -> Episode:
        point = self.point
        scenario, parameters = case.scenario, {**self.columns["parameters"]}
        edits = (*point.edits, *_texts(point.changes, scenario), *edits)
        keys = [key for key in point.keys if key.startswith("scenario.")]
        if keys:
            tree = {"scenario": scenario.model_dump(mode="json")}
            if edits:
                for edit in edits:
                    tree = applied(tree, edit)
                scenario = parse_scenario(tree["scenario"], point.settings.scenario_file or case.key or "scenario")
                tree["scenario"] = scenario.model_dump(mode="json")
            parameters |= {key: _cell(value_at(tree, key)) for key in keys if key != "scenario.name"}
        parameters |= {f"case.{key}" if key in COLUMNS else key: value for key, value in case.parameters.items()}
        seed = (point.settings.seed + case.seed) % SEEDS
        columns = {"scenario": scenario.name, "case": case.key, "seed": seed, "parameters": parameters}
        if self.columns["sim"] == "embedded":
            refuse_town(scenario)
        files = "".join(map(file_digest, files_of(scenario)))
        source = (
            point.scenario_source if point.names["scenario"] else case.scenario.model_dump_json(exclude_defaults=True)
        )
        identified = self._identified(columns, scenario, scenario.model_dump_json() + files)
        identified.columns["scenario_version"] = digest(source, files, length=8)
        return identified

    def episode_or_error(self, index: int) -> Episode:
        """As `episode`, but an invalid case deep in a suite costs one row and not the batch."""
        try:
            return self.episode(index)
        except InputError as error:
            key = error.key if isinstance(error, BadCaseError) else f"number {index}"
            columns = {"scenario": "invalid", "case": key, "seed": self.point.settings.seed}
            return self._identified(columns, error, str(error))

    def _identified(self, columns: Row, scenario: Scenario | InputError, content: str) -> Episode:
        episode_id = digest(self.fingerprint, json.dumps(columns, sort_keys=True), content)
        return Episode({"episode_id": episode_id, **self.columns, **columns}, self.setup, scenario)


def _texts(changes: Sequence[Change], scenario: Scenario) -> list[Change]:
    """The changes to parameters that the scenario's file declares as text, as they were typed: `1.10` is not 1.1."""
    return [
        change._replace(value=change.word)
        for change in changes
        if change.word and change.key.startswith(_PARAMETER)
        if change.key.removeprefix(_PARAMETER) in text_parameters(scenario)
    ]


def make_jobs(points: Sequence[Point]) -> list[Job]:
    """A job for each point, or InputError for the first that could not run. Points share what they have in common."""
    setups: dict[str, tuple[Setup, str]] = {}
    sources: dict[str, Sequence[Case]] = {}
    jobs, command_id = [], uuid.uuid4().hex
    for point in points:
        settings = point.settings
        if (drivers := repr((settings.agent, settings.sim, settings.sensors, _stages(point)))) not in setups:
            setups[drivers] = _setup(point, command_id)
        source = repr((settings.scenario, settings.scenario_file, settings.suite, point.edits))
        source += point.names["scenario"] + "/" + point.names["sim"]
        is_new = source not in sources
        if is_new:
            sources[source] = _cases(point)
        jobs.append(job := _job(point, *setups[drivers], sources[source]))
        if is_new:
            _check_ahead(job)
    return jobs


def _check_ahead(job: Job) -> None:
    """Bad files cost a row each, unless nothing can run: then the fault is likelier in the command."""
    if getattr(job.cases, "is_always_valid", False) and not job.point.edits:
        return
    faults = []
    for index in range(min(len(job.cases), CHECKED_AHEAD)):
        try:
            job.episode(index)
        except BadCaseError as fault:
            faults.append(fault)
    if job.point.edits and len(faults) == min(len(job.cases), CHECKED_AHEAD):
        raise faults[0]


def episodes(jobs: Sequence[Job], shard: int = 0, shards: int = 1) -> Iterator[Episode]:
    """One shard's episodes, made as they are needed. Dealing them out in turn gives each shard a like load."""
    slots = ((job, index) for job in jobs for index in range(len(job.cases)))
    return (job.episode_or_error(index) for job, index in itertools.islice(slots, shard, None, shards))


def current_version(setup: Setup) -> str:
    """The version of the code that is on disk now."""
    return source_version(setup.agent, _simulated(setup.sim), *setup.stages.values())


def _setup(point: Point, command_id: str) -> tuple[Setup, str]:
    agent, sim = point.settings.agent, dict(point.settings.sim)
    servers = _servers(sim.pop("servers", None) or [])
    components.check(agent, "agent", ("reset", "step"))
    components.check(sim, "sim", ("reset", "step", "close"))
    if str(agent["_target_"]).startswith("closecall."):  # a user's agent may claim a GPU, which only a worker should
        try:
            components.build(agent, "agent")
        except ValueError as error:
            raise InputError(f"agent: {error}") from None
    setup = Setup(agent, sim, checked(Sensors, point.settings.sensors, "sensors"), servers, _stages(point))
    for name, stage in setup.stages.items():
        if "_target_" not in stage:
            own = "agent.perception" if name == "perception" else "agent.prediction" if name == "predictor" else "agent"
            raise InputError(f"{name}.{next(iter(stage))}: the built-in {name} is tuned with {own}.*")
        components.check(stage, name)
        kinds = components.locate(agent, "agent"), components.locate(stage, name)
        if all(isinstance(kind, type) for kind in kinds):  # what a function builds is checked when it has built it
            check_stage(kinds[0], name, kinds[1])
    return setup, code_version(agent, _simulated(sim), *setup.stages.values(), unknown=command_id)


def _stages(point: Point) -> dict[str, dict[str, Any]]:
    return {name: stage for name in STAGES if (stage := getattr(point.settings, name))}


def _servers(addresses: Any) -> tuple[tuple[str, int], ...]:
    servers = []
    for address in addresses if isinstance(addresses, list) else [addresses]:
        host, _, port = str(address).rpartition(":")
        if not host or not port.isdecimal() or not 0 < int(port) < 65536:
            raise InputError(f"sim.servers: {address!r} is not host:port")
        if (host, int(port)) in servers:
            raise InputError(f"sim.servers: {address} is listed twice, and a server runs one episode at a time")
        servers.append((host, int(port)))
    return tuple(servers)


def _cases(point: Point) -> Sequence[Case]:
    settings, name = point.settings, point.names["scenario"]
    if settings.suite is not None:
        if point.ranges:
            raise InputError("a search starts from scenario= or scenario_file=, not from a suite")
        is_plain = settings.suite.get("world", "") is None and point.names["sim"] == "carla"  # it builds level roads
        return build_suite(settings.suite | ({"world": "plain"} if is_plain else {}))
    if settings.scenario_file is not None:
        return [Case("", load_scenario(settings.scenario_file), {}, 0)]
    return [Case("", parse_scenario({"name": name, **(settings.scenario or {})}, f"scenario={name}"), {}, 0)]


def _job(point: Point, setup: Setup, version: str, cases: Sequence[Case]) -> Job:
    decided = {"agent": setup.agent, "sim": _simulated(setup.sim), "sensors": setup.sensors.model_dump(mode="json")}
    decided |= setup.stages
    # A sample's size is no column, so that a larger sample resumes a smaller one; nor is the choice of one case.
    shown = {**decided, "suite": {**(point.settings.suite or {}), "sample": None, "case": None}}
    values = {key: value_at(shown, key) for key in point.keys if not key.endswith("._target_")}
    chosen = {change.key.removesuffix("._target_") for change in point.changes}
    values |= {name: point.names[name] for name in STAGES if name in chosen}
    columns = {
        **{group: point.names[group] for group in ("agent", "sim", "sensors", "suite")},
        "code_version": version,
        "parameters": {key: _cell(value) for key, value in values.items() if value is not None},
    }
    return Job(point, setup, cases, columns, digest(json.dumps([decided, columns], sort_keys=True, default=str)))


def _simulated(sim: Mapping[str, Any]) -> dict[str, Any]:
    return {key: value for key, value in sim.items() if key not in _CONNECTION_KEYS and "timeout" not in key}


def _cell(value: Any) -> Any:
    return json.dumps(value) if isinstance(value, dict | list) else value
