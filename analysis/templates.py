"""Fills HTML templates, in which every value is escaped."""

from collections.abc import Callable
from pathlib import Path
from typing import Any

import jinja2
import pandas as pd


def _number(value: float, digits: int = 2) -> str:
    return "–" if pd.isna(value) else f"{value:,.{digits}f}"


def rendered(template: Path, number: Callable[..., str] = _number, /, **values: Any) -> str:
    """`number` is the template's filter of that name."""
    environment = jinja2.Environment(autoescape=True, undefined=jinja2.StrictUndefined, trim_blocks=True)
    environment.filters |= {"number": number, "percent": percent}
    environment.policies["json.dumps_kwargs"] = {"separators": (",", ":"), "allow_nan": False}
    return environment.from_string(template.read_text(encoding="utf-8")).render(values)


def percent(share: float) -> str:
    """As many digits as keep a rare event from reading 0%, or a near certainty 100%."""
    if pd.isna(share):
        return "–"
    margin = min(abs(share), 1 - abs(share))
    digits = 0 if margin == 0 else 1 if margin >= 0.001 else 3 if margin >= 0.0001 else 6
    return f"{share:.{digits}%}".replace("-", "−")
