"""Any scenario or suite, on either simulator, a step at a time."""

import math
from collections.abc import Callable, Mapping
from typing import Any, Literal

import gymnasium
import numpy as np

from ..agents.guardian import Shield
from ..core.errors import InputError, LeftOut
from ..core.isolation import isolated
from ..core.messages import Array, Control, Observation, Truth
from ..core.specs import STEP
from ..experiment.configuration import components
from ..experiment.configuration.settings import SEEDS
from ..experiment.execution.request import Source, jobs_for
from ..experiment.frames import Frame
from ..experiment.metrics import Metrics
from ..sim.interface import Start
from ..sim.traffic.setting import step_count
from .observations import Perceived, Raw
from .rewards import Transition, default_reward

PICTURE = (960, 544)  # pixels
DRAWS = 50  # of cases that no agent can drive, before giving up


class CloseCallEnv(gymnasium.Env):
    """An action is a pedal, from −1 for full braking to 1 for full throttle, and the wheel, from −1 to 1 for left."""

    metadata: dict[str, Any] = {"render_modes": ["rgb_array"], "render_fps": round(1 / STEP)}  # noqa: RUF012

    def __init__(
        self,
        scenario: Source | None = None,
        suite: Source | None = None,
        *,
        shield: bool = False,
        observation: Literal["perception", "sensors"] = "perception",
        tracks: int = 12,
        reward: Callable[[Transition], float] = default_reward,
        action_repeat: int = 1,
        settings: Mapping[str, Any] | None = None,
        render_mode: str | None = None,
    ) -> None:
        if scenario is not None and suite is not None:
            raise InputError("give only one of scenario and suite")
        for key, value, allowed in (
            ("observation", observation, ("perception", "sensors")),
            ("render_mode", render_mode, (None, "rgb_array")),
            ("tracks", tracks, range(1, 1001)),
            ("action_repeat", action_repeat, range(1, 101)),
        ):
            if value not in allowed:
                raise InputError(f"{key}: must be one of {allowed}, not {value!r}")
        source = next(one for one in (scenario, suite, "threats") if one is not None)
        (self._job,) = jobs_for(source, "shield", [0], settings or {})
        setup = self._job.setup
        self._guard: Shield = setup.new_agent()
        self._is_shielded, self._reward, self._repeat, self.render_mode = shield, reward, action_repeat, render_mode
        self._observer = Perceived(tracks) if observation == "perception" else Raw(setup.sensors)
        self.observation_space = self._observer.space
        self.action_space = gymnasium.spaces.Box(-1.0, 1.0, (2,), np.float32)
        self.metadata = self.metadata | {"render_fps": self.metadata["render_fps"] / action_repeat}
        self._simulator: Any = None
        self._painter: Any = None
        self._is_running = False

    def reset(self, *, seed: int | None = None, options: dict[str, Any] | None = None) -> tuple[Any, dict[str, Any]]:
        """Draws a case and its sensor noise. `options={"case": n}` takes a suite's nth case."""
        super().reset(seed=seed)
        start, scenario = self._begin((options or {}).get("case"))
        self._mission, self._told, self._extra = start.mission, isolated(start.mission), start.info
        self._metrics = Metrics(start.mission, start.names, scenario.ego.hold_until, bool(scenario.traffic))
        self._steps_left, self._is_running = step_count(start.duration or scenario.duration), True
        self._guard.reset(start.mission)  # its perception serves the policy too, shielded or not
        if self.render_mode:
            from ..experiment.episode import stage_of
            from ..viewer.controls import Controls
            from ..viewer.painter import Painter

            stage = stage_of(scenario.name, start)
            self._painter = Painter(stage, Controls())
        self._take_in(start.observation, start.truth, Control())
        while not self._observation.engaged and not any(self._ends()):  # the scenario carries the car at first
            self._advance(Control())
        return self._observer.of(self._observation, self._scene, self._mission), dict(self._names)

    def step(self, action: Any) -> tuple[Any, float, bool, bool, dict[str, Any]]:
        if not self._is_running:
            raise gymnasium.error.ResetNeeded("the episode has ended, or not begun: call reset")
        if np.shape(action) != (2,) or not math.isfinite(np.sum(action)):
            raise InputError(f"action: must be two finite numbers, the pedal and the wheel, not {action!r}")
        pedal, steer = np.clip(action, -1.0, 1.0).tolist()
        wanted, reward, overruled = Control(max(pedal, 0.0), max(-pedal, 0.0), steer), 0.0, False
        for _ in range(self._repeat):
            applied, metrics = self._advance(wanted), self._metrics
            outcome = metrics.speed, self._frame.clearance, metrics.contact is not None, metrics.off_road
            reward += float(
                self._reward(Transition(self._told, isolated(self._frame.truth), *outcome, wanted, applied))
            )
            overruled |= applied != wanted
            if any(self._ends()):
                break
        terminated, truncated = self._ends()
        info = {"overruled": overruled, "applied": np.array([applied.throttle - applied.brake, applied.steer])}
        if terminated or truncated:
            self._is_running = False
            # Vector environments gather each key into an array, which has no place for None.
            measured = {key: math.nan if value is None else value for key, value in self._metrics.columns().items()}
            info["metrics"] = measured | {"collided_with": self._metrics.columns()["collided_with"] or ""}
            info |= self._names | self._extra
        return self._observer.of(self._observation, self._scene, self._mission), reward, terminated, truncated, info

    def render(self) -> Array | None:
        if not self._painter:
            return None
        import pygame

        surface = pygame.Surface(PICTURE, depth=32)
        self._painter.draw(surface, self._frame)
        return np.ascontiguousarray(pygame.surfarray.array3d(surface).swapaxes(0, 1))

    def close(self) -> None:
        simulator, self._simulator = self._simulator, None
        if simulator:
            simulator.close()

    def _begin(self, index: int | None) -> tuple[Start, Any]:
        job = self._job
        if index is not None and index not in range(len(job.cases)):
            raise InputError(f"options: case must be a number from 0 to {len(job.cases) - 1}, not {index!r}")
        self._simulator = self._simulator or components.build(job.setup.sim, "sim")
        for draws_left in range(DRAWS, -1, -1):
            episode = job.episode(int(self.np_random.integers(len(job.cases))) if index is None else index)
            self._names = {"scenario": episode.columns["scenario"], "case": episode.columns["case"]}
            try:
                start = self._simulator.reset(episode.scenario, job.setup.sensors, int(self.np_random.integers(SEEDS)))
                break
            except LeftOut:
                if index is not None or not draws_left:
                    raise
        return Start(*start), episode.scenario

    def _advance(self, wanted: Control) -> Control:
        applied = self._guard.protect(wanted) if self._is_shielded else wanted
        self._metrics.note(self._guard.plan if self._is_shielded else None, applied, self._guard.scene)
        self._steps_left -= 1
        observation, truth = self._simulator.step(applied)
        self._take_in(observation, truth, applied)
        return applied

    def _take_in(self, observation: Observation, truth: Truth, applied: Control) -> None:
        self._guard.watch(observation)
        self._scene = self._guard.scene
        plan = self._guard.plan if self._is_shielded and truth.time else None
        self._observation = observation
        self._frame = Frame(truth, observation, self._scene, plan, applied, *self._metrics.observe(truth))
        if self._painter:
            self._painter.history.add(self._frame)

    def _ends(self) -> tuple[bool, bool]:
        """By a crash or leaving the road; or as the road, the time or the storyboard runs out."""
        metrics = self._metrics
        failed = metrics.contact is not None or metrics.off_road
        return failed, not failed and bool(metrics.at_road_end or self._frame.truth.over or self._steps_left <= 0)
