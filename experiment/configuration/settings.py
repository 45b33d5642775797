"""The keys of conf/config.yaml, checked."""

from typing import Any, Literal, TypeVar

from pydantic import BaseModel, Field, NonNegativeInt, PositiveFloat, PositiveInt, ValidationError

from ...core.specs import Spec
from ...scenarios.loading import explain

SEEDS = 2**31
STAGES = {"perception": "default", "predictor": "lanes", "planner": "default"}  # and the built-in choice of each

Model = TypeVar("Model", bound=BaseModel)


class Search(Spec):
    trials: PositiveInt
    finds: PositiveInt | None
    sampler: Literal["tpe", "random"]
    round: PositiveInt
    avoidable_only: bool


class Options(Spec):
    """How a command runs and what it keeps. None of it changes an episode, and none of it can be swept."""

    out: str | None = Field(min_length=1)
    keep_steps: Literal["all", "failures", "none"]
    avoidable: bool
    report: bool
    fail_on_collision: bool
    workers: int | None = Field(ge=0, le=1024)
    timeout: PositiveFloat
    shards: PositiveInt | None
    shard: NonNegativeInt | None
    search: Search
    view: dict[str, Any]


class Settings(Options):
    """One point of a sweep. Each group is checked by the code that it configures."""

    scenario: dict[str, Any] | None = None
    scenario_file: str | None = Field(min_length=1)
    suite: dict[str, Any] | None = None
    agent: dict[str, Any]
    perception: dict[str, Any] = Field(default={})  # a stage is empty unless it is replaced
    predictor: dict[str, Any] = Field(default={})
    planner: dict[str, Any] = Field(default={})
    sim: dict[str, Any]
    sensors: dict[str, Any]
    seed: int = Field(ge=0, lt=SEEDS)


def checked(model: type[Model], values: Any, source: str) -> Model:
    """`values` as a `model`, or one message that names `source`, the key and the cause."""
    try:
        return model.model_validate(values)
    except ValidationError as error:
        raise explain(error, model, source) from None
