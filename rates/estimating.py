"""`closecall.estimate_rate`: how often an agent crashes under a custom suite's distributions."""

import json
import math
import os
import warnings
from collections.abc import Mapping, Sequence
from contextlib import ExitStack
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any, NamedTuple

import numpy as np

from ..core.errors import InputError
from ..core.shell import command_line
from ..experiment.configuration.overrides import Change
from ..experiment.configuration.settings import SEEDS
from ..experiment.execution.compiling import compile_for
from ..experiment.execution.jobs import Job
from ..experiment.execution.request import jobs_for
from ..experiment.storage import store
from ..scenarios.loading import dump_scenario
from ..scenarios.schema import Scenario
from ..scenarios.suites import Case
from ..scenarios.suites.custom import Custom, NoScenario, Template
from .proposal import causes_of
from .sampling import Sample, doubt_of, estimate, sampled
from .trials import Trials

FORMAT, MARK = 1, "rate.json"
FEWEST_EPISODES = 100
CHECKED = 500  # plain draws that are built, and not driven, to learn how many make a valid scenario
NOTABLE = 0.01  # share of the rate from which a cause is listed, and of the draws from which invalid ones are
USUAL = {"keep_steps": "none", "avoidable": False}


class Cause(NamedTuple):
    """One way to crash, and its likeliest crash."""

    share: float  # of the rate
    values: dict[str, float | str]  # of what the suite varies
    scenario: Scenario
    seed: int  # with which that crashes
    path: Path | None  # of its scenario file, if there is an `out`


class Rate(NamedTuple):
    rate: float  # crashes an episode
    low: float  # its 95% interval
    high: float
    episodes: int  # that were driven, in the search and for the estimate
    causes: list[Cause]  # the greatest first
    warnings: list[str]


def estimate_rate(
    suite: str | os.PathLike[str],
    agent: Any = "guardian",
    *,
    episodes: int = 3000,
    seed: int = 0,
    settings: Mapping[str, Any] | None = None,
    search_sensors: str | None = None,
    out: str | os.PathLike[str] | None = None,
    workers: int = 0,
) -> Rate:
    """The chance of a collision in a case drawn from a `custom` suite's file, by adaptive importance sampling.

    `agent`, `settings`, `out` and `workers` are as for `closecall.run`. `search_sensors` names quicker sensors for the
    search, which leaves the estimate unbiased. Any reason to doubt the interval is also given as a warning.
    """
    if workers and not isinstance(agent, str):
        raise InputError("workers: an instance runs in this process; name the agent, or leave workers at 0")
    template, given = template_of(suite), USUAL | {"workers": workers} | dict(settings or {})
    hydra = [str(Change(key, value)) for key, value in given.items() if key.startswith("hydra")]
    searching = given | ({"sensors": search_sensors} if search_sensors else {})
    jobs = [
        jobs_for([Case("", Scenario.model_validate(template.scenario), {}, 0)], agent, [seed], keys)[0]
        for keys in (searching, given)
    ]
    with ExitStack() as stack:
        folder = Path(stack.enter_context(TemporaryDirectory()) if out is None else out).expanduser()
        found = estimated(template, jobs, folder, episodes, hydra)
    for doubt in found.warnings:
        warnings.warn(doubt, stacklevel=2)
    return found._replace(causes=[cause._replace(path=None) for cause in found.causes]) if out is None else found


def template_of(suite: str | os.PathLike[str]) -> Template:
    template = Custom(kind="custom", path=os.fspath(suite)).template
    if not template.inputs:
        raise InputError(f"{template.source}: varies nothing; give it random, grid or table")
    return template


def valid_share(template: Template) -> float:
    """Of plain draws: those that make a scenario."""
    faults = []
    for number, point in enumerate(np.random.default_rng(0).standard_normal((CHECKED, template.inputs))):
        try:
            template.entry(f"draw {number}", template.values_at(point))
        except NoScenario as fault:
            faults.append(fault)
    if len(faults) == CHECKED:
        raise faults[0]
    return 1.0 - len(faults) / CHECKED


def estimated(template: Template, jobs: Sequence[Job], out: Path, budget: int, hydra: Sequence[str]) -> Rate:
    """`jobs` say who drives in the search, and for the estimate. The result is also written to `out`."""
    if budget < FEWEST_EPISODES:
        raise InputError(f"episodes: must be at least {FEWEST_EPISODES}, not {budget}")
    valid, rng = valid_share(template), np.random.default_rng(jobs[1].point.settings.seed)
    store.create(out)
    compile_for(jobs)
    with ExitStack() as stack:
        trials = Trials(template, jobs, out, budget, hydra, stack)
        sample = sampled(trials, template.inputs, budget, rng)
    # A suite draws again where it gets no scenario, so the rate is among the valid draws.
    rate, low, high = (min(value / valid, 1.0) for value in estimate(sample, math.sqrt((1 / valid - 1) / CHECKED)))
    doubts = [doubt_of(sample)] if doubt_of(sample) else []
    if 1.0 - valid > NOTABLE:
        doubts.append(f"{1 - valid:.0%} of the draws make no valid scenario, and the rate is among the others")
    found = Rate(rate, low, high, trials.episodes, _causes(sample, trials.cases, jobs[1], out), doubts)
    causes = [{"share": one.share, "values": one.values, "seed": one.seed} for one in found.causes]
    with store.replacing(out / MARK) as file:
        file.write(json.dumps({"format": FORMAT, **found._asdict(), "causes": causes}, indent=1).encode() + b"\n")
    return found


def _causes(sample: Sample, cases: Sequence[Case | None], job: Job, out: Path) -> list[Cause]:
    crashes, causes = np.flatnonzero(sample.margins <= 0.0), list[Cause]()
    driver = [str(one) for one in job.point.changes if one.key.split(".")[0] in ("agent", "sim", "sensors")]
    for group in causes_of(sample.points[crashes], np.log(sample.weights[crashes])) if len(crashes) else ():
        members = crashes[group]
        share = float(sample.weights[members].sum() / sample.weights[crashes].sum())
        case = cases[members[np.linalg.norm(sample.points[members], axis=1).argmin()]]
        if case and share > NOTABLE:
            seed = (job.point.settings.seed + case.seed) % SEEDS
            path = out / "crashes" / f"{job.fingerprint[:6]}_cause_{len(causes) + 1}.yaml"
            command = command_line(["closecall", f"scenario_file={path}", *driver, f"seed={seed}"])
            lines = [f"The likeliest crash of a cause with {share:.0%} of the rate. To see it:", *command.splitlines()]
            with store.replacing(path) as file:
                file.write(("".join(f"# {line}\n" for line in lines) + dump_scenario(case.scenario)).encode())
            values = {name: value for name, value in case.parameters.items() if name != "weight"}
            causes.append(Cause(share, values, case.scenario, seed, path))
    return causes
