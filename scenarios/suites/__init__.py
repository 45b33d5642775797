"""Suites: long, lazy lists of scenarios."""

import pkgutil
from collections.abc import Mapping, Sequence
from typing import Any

from pydantic import ValidationError

from ...core.errors import InputError
from ..errors import Problem, explain, suggest
from .benign import Benign
from .cases import Case, Suite, SuiteSpec
from .custom import Custom
from .files import Files, Papers
from .openscenario import OpenScenario
from .recorded import Recorded
from .standard import CutIn, Ncap
from .threats import Threats
from .town import Town
from .traffic import Motorway

__all__ = ["Case", "build_suite"]

_KINDS: dict[str, type[SuiteSpec] | str] = {
    "papers": Papers,
    "ncap": Ncap,
    "cut_in": CutIn,
    "threats": Threats,
    "benign": Benign,
    "files": Files,
    "custom": Custom,
    "recorded": Recorded,
    "openscenario": OpenScenario,
    "traffic": Motorway,
    "town": Town,
    "anything": "closecall.experiment.anything:Anything",  # it drives each case to choose it, so it lives a layer up
}


def build_suite(mapping: Mapping[str, Any]) -> Sequence[Case]:
    """The cases of a `suite` config, given as plain dicts and lists."""
    kind = str(mapping.get("kind", "custom"))
    if kind not in _KINDS:
        raise Problem("suite.kind", f"unknown kind {kind!r}; {suggest(kind, _KINDS)}")
    model = pkgutil.resolve_name(given) if isinstance(given := _KINDS[kind], str) else given
    try:
        spec = model.model_validate({**mapping, "kind": kind})
    except ValidationError as error:
        raise InputError(f"suite.{explain(error, model, '')}") from None
    if not 0 < spec.count() <= spec.MOST:
        raise Problem("suite", f"has {spec.count():,} cases; it must have 1 to {spec.MOST:,}")
    return Suite(spec)
