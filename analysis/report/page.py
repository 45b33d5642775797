"""Gathers what the report shows, and writes its page."""

from base64 import b64encode
from hashlib import sha256
from itertools import islice
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from ... import __version__
from ...experiment.diagnosis.explanation import stored_explanations
from ...experiment.storage.store import replacing, severity
from ..labels import labelled
from ..layout import COLOURS, agent_numbers
from ..loading import describe, load_episodes, parameters_of, varying
from ..statistics import flags, tally
from ..templates import rendered
from ..verdicts.scoring import score_of
from .reels import packed_film, write_films
from .sections import section_of
from .table import UNEXPLAINED, causes_of, command_for, table_of

_MOST = {"verdicts": 120, "groups": 12, "plotted": 8, "errors": 10, "films": 3, "listed": 60_000}
_HERE = Path(__file__).parent
_SCRIPTS = ("saving.js", "film.js", "episode.js", "pairs.js", "table.js")


def write_report(out: str | Path) -> Path:
    """Write `out`/report.html and any film that is missing, and return the page's path."""
    out = Path(out)
    episodes, explanations = labelled(load_episodes(out)), stored_explanations(out)
    episodes["agent_number"] = episodes["agent"].map(agent_numbers(episodes))
    episodes["cause"] = causes_of(episodes, explanations)
    ran = _worst_first(episodes[episodes["status"] == "ok"])
    errors, verdicts = episodes[episodes["status"] == "error"], _verdicts(episodes)
    listed = pd.concat([ran, errors]).head(_MOST["listed"])
    listed.attrs, groups = episodes.attrs, ran["group"].unique()
    plotted = groups[: _MOST["plotted"]] if len(groups) > _MOST["plotted"] else sorted(groups)
    filmed, parameters = write_films(out, listed["episode_id"].tolist(), explanations), varying(ran, parameters_of(ran))
    worst = {agent: _listed(_varied(rows), parameters) for agent, rows in islice(ran.groupby("agent"), _MOST["groups"])}
    shown = [row["episode_id"] for rows in worst.values() for row in rows if row["episode_id"] in filmed]
    colours = {agent: COLOURS[number % len(COLOURS)] for agent, number in sorted(agent_numbers(episodes).items())}
    commands = {verb: command_for(verb, out) for verb in ("replay", "explain")}
    script = '"use strict";\n' + "\n".join((_HERE / name).read_text(encoding="utf-8") for name in _SCRIPTS)
    score, lost = score_of(episodes), ran[ran["cause"] != ""]
    page = rendered(
        _HERE / "report.html.j2",
        name=out.resolve().name,
        version=__version__,
        sims=sorted(episodes["sim"].unique()),
        totals=tally(episodes, ["sim"])[["episodes", "collisions", "unavoidable", "off_road", "errors"]].sum(),
        is_weighted="weight" in episodes,
        verdicts=verdicts.head(_MOST["verdicts"]).to_dict("records"),
        verdict_count=len(verdicts),
        score=score,
        causes=pd.crosstab(lost["agent"], lost["cause"]),
        unexplained=UNEXPLAINED,
        sections=[section_of(group, ran[ran["group"] == group]) for group in plotted],
        group_count=len(groups),
        grid=_grid(verdicts.head(_MOST["verdicts"] * len(colours))),
        colours=colours,
        commands=commands,
        worst=worst,
        filmed=shown,
        data=table_of(listed, filmed)
        | {"films": {one: packed_film(out, one) for one in shown}, "colours": colours, "commands": commands},
        left_off=len(ran) + len(errors) - len(listed),
        style=(_HERE / "report.css").read_text(encoding="utf-8"),
        script=script,
        script_hash=b64encode(sha256(script.encode()).digest()).decode(),
        errors=errors.head(_MOST["errors"]).to_dict("records"),
    )
    target = out / "report.html"
    with replacing(target) as file:
        file.write(page.encode(errors="replace"))
    return target


def _verdicts(episodes: pd.DataFrame) -> pd.DataFrame:
    """By group and agent, and for whole suites. A long list has the suites first, then the groups that fail most."""
    split = episodes[(episodes["suite"] != "") & (episodes["group"] != episodes["whole"])]
    rows = pd.concat([episodes, split.assign(group=split["whole"])], ignore_index=True)
    verdicts = tally(rows, ["group", "agent"])
    verdicts["failed"] = (
        (flags(rows, "collided") | flags(rows, "off_road")).groupby([rows["group"], rows["agent"]]).sum()
    )
    verdicts = verdicts.reset_index()
    if verdicts["group"].nunique() <= _MOST["groups"]:
        return verdicts
    share = (verdicts["failed"] / verdicts["episodes"].clip(lower=1)).groupby(verdicts["group"]).transform("sum")
    return verdicts.iloc[np.lexsort([-share, ~verdicts["group"].isin(split["whole"])])]


def _worst_first(ran: pd.DataFrame) -> pd.DataFrame:
    keys = ran[["collided", "avoidable", "impact_speed", "off_road", "min_clearance"]]
    ranks = list(map(severity, keys.astype(object).where(keys.notna(), None).to_dict("records")))
    return ran.iloc[sorted(range(len(ran)), key=ranks.__getitem__)]


def _grid(verdicts: pd.DataFrame) -> dict[str, dict[str, dict[str, int]]]:
    """By group and agent: how many episodes collided or left the road, of how many, and how many could not run."""
    grid: dict[str, dict[str, dict[str, int]]] = {}
    for row in verdicts.to_dict("records"):
        cell = {"failed": row["failed"], "ran": row["episodes"], "errors": row["errors"]}
        grid.setdefault(row["group"], {})[row["agent"]] = cell
    return grid


def _varied(ran: pd.DataFrame) -> pd.DataFrame:
    """An agent's worst few, given worst first: failures before near misses, and a group's second after others'."""
    is_clear = ~(flags(ran, "collided") | flags(ran, "off_road"))
    order = pd.DataFrame({"clear": is_clear, "repeat": ran.duplicated("group")}).sort_values(
        ["clear", "repeat"], kind="stable"
    )
    return ran.loc[order.index[: _MOST["films"]]]


def _listed(episodes: pd.DataFrame, parameters: list[str]) -> list[dict[str, Any]]:
    rows = episodes.astype(object).where(episodes.notna(), None).to_dict("records")
    for row in rows:
        settings = (describe(name, row[name]) for name in ["seed", *parameters] if not name.startswith("agent."))
        row["settings"] = ", ".join(filter(None, settings))
    return rows
