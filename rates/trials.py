"""Drives the sampler's inputs as episodes, which are stored like any batch's, so that an estimate resumes."""

import time
from collections.abc import Sequence
from contextlib import ExitStack
from pathlib import Path

import numpy as np

from ..core.errors import InputError
from ..core.messages import Array
from ..experiment.execution.batch import Verdict, assign_servers, open_batch
from ..experiment.execution.jobs import Job
from ..experiment.execution.request import with_cases
from ..experiment.execution.shards import count_shards, launch, launcher_name
from ..experiment.storage import store
from ..scenarios.suites import Case
from ..scenarios.suites.custom import NoScenario, Template

POLL = 1.0  # s between looks at what the other shards have stored
FAR = 1000.0  # m: the margin when nothing came near


class Trials:
    """The first job drives the search, and the second the estimate. `hydra` holds a launcher's overrides."""

    def __init__(
        self, template: Template, jobs: Sequence[Job], out: Path, budget: int, hydra: Sequence[str], stack: ExitStack
    ) -> None:
        self._template, self._jobs, self._out, self._hydra = template, jobs, out, hydra
        settings, self._shards = jobs[1].point.settings, count_shards(jobs[1:], hydra)
        self._shard, self._noise = settings.shard or 0, np.random.default_rng([settings.seed, 1])
        servers = assign_servers(jobs, self._shard, self._shards)
        total = len(range(self._shard, budget, self._shards))
        self._batch = None if launcher_name(hydra) else stack.enter_context(open_batch(jobs, out, servers, total))
        self.cases: list[Case | None] = []  # of the latest round; None where the values make no scenario
        self.episodes = self._drawn = 0

    def __call__(self, points: Array, weights: Array | None) -> Array:
        """Metres of least clearance, or minus the impact speed."""
        self.cases = [self._case(point, 0.0 if weights is None else weights[k]) for k, point in enumerate(points)]
        valid = [case for case in self.cases if case]
        job = with_cases(self._jobs[weights is not None], valid)
        margins = np.full(len(points), np.nan)
        margins[[case is not None for case in self.cases]] = [_margin(verdict) for verdict in self._run(job)]
        self.episodes += len(valid)
        return margins

    def _case(self, point: Array, weight: float) -> Case | None:
        self._drawn, seed = self._drawn + 1, int(self._noise.integers(2**31))
        try:
            key, scenario, parameters = self._template.entry(
                f"draw {self._drawn}", self._template.values_at(point.tolist())
            )
        except NoScenario:
            return None
        return Case(key, scenario, parameters | {"weight": float(f"{weight:.6g}")}, seed)

    def _run(self, job: Job) -> list[Verdict]:
        episodes = [job.episode(index) for index in range(len(job.cases))]
        ids = [episode.id for episode in episodes]
        if self._batch:
            self._batch.run(episodes[self._shard :: self._shards], set(), strict=True)
            if all(one in self._batch.done for one in ids):
                return [self._batch.done[one] for one in ids]
        elif not self._stored(ids, strict=False):
            launch([job], self._out, self._shards, self._hydra)
        while (verdicts := self._stored(ids, strict=True)) is None:  # the next round is drawn from all of this one
            time.sleep(POLL)
        return verdicts

    def _stored(self, ids: list[str], strict: bool) -> list[Verdict] | None:
        """None while any is missing. An episode that could not run leaves the rate unknown, so `strict` raises."""
        rows: dict[str, store.Row | None] = dict.fromkeys(ids)
        for row in store.attempts(self._out):
            if row["episode_id"] in rows and (rows[row["episode_id"]] or {}).get("status") != "ok":
                rows[row["episode_id"]] = row
        if strict and (failed := [row for row in rows.values() if row and row["status"] != "ok"]):
            raise InputError(f"{failed[0]['case']} could not run: {failed[0]['error']}")
        verdicts = [Verdict.of(row) for row in rows.values() if row and row["status"] == "ok"]
        return verdicts if len(verdicts) == len(ids) else None


def _margin(verdict: Verdict) -> float:
    return min(verdict.margin, 0.0) if verdict.collided else min(max(verdict.margin, 1e-9), FAR)
