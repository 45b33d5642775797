"""report.html: one self-contained page whose size does not grow with the number of episodes."""

import os
import shlex
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path
from typing import Any, NamedTuple

import jinja2
import pandas as pd

from .. import __version__
from ..core.errors import InputError
from ..experiment.storage.store import is_whole, replacing
from .chart import Chart
from .loading import agent_settings, describe, load_episodes, log_paths, parameters_of, varying
from .outcomes import plot_outcomes
from .plots import plot_timeline, plot_trajectories
from .statistics import Comparison, case_columns, compare, flags, summarise

_MOST = {"verdicts": 120, "groups": 12, "plotted": 8, "agents": 7, "worst": 20, "errors": 10}


class Section(NamedTuple):
    title: str
    charts: list[Chart]
    notes: list[str]


def write_report(out: str | Path) -> Path:
    """Write `out`/report.html, and return its path."""
    out = Path(out)
    episodes = _labelled(load_episodes(out))
    ran = _worst_first(episodes[episodes["status"] == "ok"])
    errors = episodes[episodes["status"] == "error"]
    split = episodes[(episodes["suite"] != "") & (episodes["group"] != episodes["whole"])]
    verdicts = summarise(pd.concat([episodes, split.assign(group=split["whole"])]), ["group", "agent"]).reset_index()
    groups = ran["group"].unique()
    page = _template().render(
        name=out.resolve().name,
        version=__version__,
        sims=sorted(episodes["sim"].unique()),
        totals=summarise(episodes, "sim")[["episodes", "collisions", "unavoidable", "errors"]].sum(),
        verdicts=verdicts.head(_MOST["verdicts"]).to_dict("records"),
        verdict_count=len(verdicts),
        comparisons=list(_comparisons(ran)),
        sections=[_section(group, ran[ran["group"] == group]) for group in sorted(groups[: _MOST["plotted"]])],
        group_count=len(groups),
        worst=_listed(ran.head(_MOST["worst"]), varying(episodes, parameters_of(episodes)), out),
        errors=errors.head(_MOST["errors"]).to_dict("records"),
    )
    target = out / "report.html"
    with replacing(target) as file:
        file.write(page.encode(errors="replace"))
    return target


def replay_command(out: Path, episode_id: str) -> str:
    """The command that replays an episode from any folder, quoted for this platform's shell."""
    folder = str(out.resolve())
    return "closecall replay " + (f'"{folder}"' if os.name == "nt" else shlex.quote(folder)) + f" {episode_id}"


def _template() -> jinja2.Template:
    environment = jinja2.Environment(autoescape=True, undefined=jinja2.StrictUndefined, trim_blocks=True)
    environment.filters["number"] = lambda value, digits=2: "–" if pd.isna(value) else f"{value:,.{digits}f}"
    environment.filters["percent"] = _percent
    return environment.from_string(Path(__file__).with_name("report.html.j2").read_text(encoding="utf-8"))


def _percent(share: float) -> str:
    """As many decimals as keep a rare event from reading 0%, or a near certainty 100%."""
    if pd.isna(share):
        return "–"
    margin = min(abs(share), 1 - abs(share))
    return f"{share:.{0 if margin == 0 else 1 if margin >= 0.001 else 3}%}".replace("-", "−")


def _labelled(episodes: pd.DataFrame) -> pd.DataFrame:
    """Adds `group` and `whole`, its suite. With `agent` they name whatever differs between runs, so none are pooled."""
    group, agent = episodes["scenario"].copy(), episodes["agent"].copy()
    for suite, rows in episodes.groupby("suite"):
        columns = [name for name in ("family", "scenario") if name in rows]
        parts = [name for name in columns if 1 < rows[name].nunique() <= _MOST["groups"]]
        if suite:
            group[rows.index] = f"{suite}: " + rows[parts[0]].astype(str) if parts else suite
        elif rows["scenario"].nunique() > _MOST["verdicts"]:
            group[rows.index] = "all scenarios"
    source = episodes["suite"].where(episodes["suite"] != "", episodes["scenario"])
    revised = episodes["revision"].groupby(source).transform("max") > 1
    revision = (" (revision " + episodes["revision"].astype(str) + ")").where(revised, "")
    group += revision
    everywhere = varying(episodes, ["sim", "sensors"])
    for _, rows in episodes.groupby("agent"):
        edited = rows.groupby(group)["code_version"].nunique().max() > 1
        for name in everywhere + varying(rows, agent_settings(episodes)) + ["code_version"] * int(edited):
            agent[rows.index] += rows[name].map(lambda value, name=name: f" {describe(name, value)}".rstrip())
    return episodes.assign(group=group, whole=episodes["suite"] + revision, agent=agent)


def _worst_first(ran: pd.DataFrame) -> pd.DataFrame:
    """Collisions that were not shown to be unavoidable, the other collisions, road departures, then near misses."""
    collided = flags(ran, "collided")
    keys = pd.DataFrame(
        {
            "blameless": ~(collided & ran["avoidable"].fillna(True).astype(bool)),
            "impact": -ran["impact_speed"],
            "on_road": ~flags(ran, "off_road"),
            "clearance": ran["min_clearance"],
        }
    )
    return ran.loc[keys.sort_values(list(keys), kind="stable").index]


def _comparisons(ran: pd.DataFrame) -> Iterator[tuple[str, str, Comparison]]:
    """Each agent against the one with the lowest collision rate."""
    ranked = flags(ran, "collided").groupby(ran["agent"]).mean().sort_values(kind="stable").index[: _MOST["agents"]]
    for other in ranked[1:]:
        with suppress(InputError):  # they share no case
            comparison = compare(ran, other, ranked[0])
            if comparison.pairs > 1:
                yield other, ranked[0], comparison


def _section(title: str, ran: pd.DataFrame) -> Section:
    """The plots of one group of episodes, which are given worst first."""
    section, agents = Section(title, [], []), ran["agent"].unique()
    if len(agents) > _MOST["agents"]:
        section.notes.append(f"Only the {_MOST['agents']} agents with the worst episodes, of {len(agents)}, are drawn.")
        ran = ran[ran["agent"].isin(agents[: _MOST["agents"]])]
    faced = [name for name in varying(ran, parameters_of(ran)) if name not in agent_settings(ran)]
    if faced:
        collisions = flags(ran, "collided").any() or ran["min_clearance"].isna().all()
        outcome = "collided" if collisions else "min_clearance"
        with suppress(InputError):  # no episode has both parameters
            section.charts.append(plot_outcomes(ran, *_telling(ran, faced, outcome), outcome=outcome))
    case = ran.groupby([name for name in case_columns(ran) if name not in ("sim", "sensors")], dropna=False).ngroup()
    worst = ran[case == case.iloc[0]].drop_duplicates("agent").sort_values("agent")
    which = " in the worst case" if len(worst) < len(ran) else ""
    try:
        section.charts.append(plot_timeline(worst, f"Speed, risk and clearance{which}"))
        section.charts.append(plot_trajectories(worst, f"Trajectories{which}"))
    except InputError as error:
        section.notes.append(f"No steps to plot: {error}.")
    return section


def _telling(ran: pd.DataFrame, parameters: list[str], outcome: str) -> tuple[str, str | None]:
    """The parameter whose quartiles best explain the outcome, and the next best that does not just follow it."""
    values = ran[outcome].astype(float)
    classes = pd.DataFrame(
        {
            name: (4 * ran[name].rank(pct=True)).round() if ran[name].dtype.kind in "fiu" else ran[name]
            for name in parameters
        }
    )
    explained = {name: values.groupby(classes[name]).transform("mean").fillna(values.mean()).var() for name in classes}
    best, *others = sorted(parameters, key=lambda name: -explained[name])
    for other in others:
        if len(classes[[best, other]].dropna().drop_duplicates()) > classes[[best, other]].nunique().max():
            return (best, other) if ran[best].nunique() >= ran[other].nunique() else (other, best)
    return best, None


def _listed(episodes: pd.DataFrame, parameters: list[str], out: Path) -> list[dict[str, Any]]:
    rows = episodes.astype(object).where(episodes.notna(), None).to_dict("records")
    for row, log in zip(rows, log_paths(episodes), strict=True):
        settings = (describe(name, row[name]) for name in ["seed", *parameters] if not name.startswith("agent."))
        row["settings"] = ", ".join(filter(None, settings))
        row["command"] = replay_command(out, row["episode_id"]) if is_whole(log) else None
    return rows
