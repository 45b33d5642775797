"""report.html: one page that needs no other file and no network."""

from base64 import b64encode
from collections.abc import Iterator, Sequence
from contextlib import suppress
from hashlib import sha256
from itertools import islice
from pathlib import Path
from typing import Any, NamedTuple

import jinja2
import numpy as np
import pandas as pd

from .. import __version__
from ..core.errors import InputError
from ..core.shell import command_line
from ..experiment.storage.store import is_whole, replacing, severity
from .chart import Chart
from .films import film_of
from .layout import COLOURS, agent_numbers
from .loading import agent_settings, describe, load_episodes, log_paths, parameters_of, varying
from .outcomes import plot_outcomes
from .plots import plot_timeline, plot_trajectories
from .statistics import Comparison, case_columns, compare, flags, tally

_MOST = {"verdicts": 120, "groups": 12, "plotted": 8, "agents": 7, "errors": 10, "films": 3, "listed": 60_000}
_OUTCOMES = ("collided", "collided, unavoidable", "off road", "clear", "error")


class Section(NamedTuple):
    title: str
    charts: list[Chart]
    notes: list[str]


def write_report(out: str | Path) -> Path:
    """Write `out`/report.html, and return its path."""
    out = Path(out)
    episodes = _labelled(load_episodes(out))
    episodes["agent_number"] = episodes["agent"].map(agent_numbers(episodes))
    ran = _worst_first(episodes[episodes["status"] == "ok"])
    errors = episodes[episodes["status"] == "error"]
    verdicts = _verdicts(episodes)
    groups, agents = ran["group"].unique(), sorted(episodes["agent"].unique())
    plotted = groups[: _MOST["plotted"]] if len(groups) > _MOST["plotted"] else sorted(groups)
    parameters = varying(episodes, parameters_of(episodes))
    worst = {
        agent: _listed(_varied(rows), parameters, out) for agent, rows in islice(ran.groupby("agent"), _MOST["groups"])
    }
    script = Path(__file__).with_name("report.js").read_text(encoding="utf-8")
    films = [row["film"] for rows in worst.values() for row in rows if row["film"]]
    table = _table(pd.concat([ran, errors]).head(_MOST["listed"]), parameters, out)
    page = _template().render(
        name=out.resolve().name,
        version=__version__,
        sims=sorted(episodes["sim"].unique()),
        totals=tally(episodes, ["sim"])[["episodes", "collisions", "unavoidable", "errors"]].sum(),
        verdicts=verdicts.head(_MOST["verdicts"]).to_dict("records"),
        verdict_count=len(verdicts),
        comparisons=list(_comparisons(ran)),
        sections=[_section(group, ran[ran["group"] == group]) for group in plotted],
        group_count=len(groups),
        grid=_grid(verdicts.head(_MOST["verdicts"] * len(agents))),
        colours={agent: COLOURS[number % len(COLOURS)] for agent, number in sorted(agent_numbers(episodes).items())},
        worst=worst,
        data={"films": films, **table},
        left_off=max(len(ran) + len(errors) - _MOST["listed"], 0),
        script=script,
        script_hash=b64encode(sha256(script.encode()).digest()).decode(),
        errors=errors.head(_MOST["errors"]).to_dict("records"),
    )
    target = out / "report.html"
    with replacing(target) as file:
        file.write(page.encode(errors="replace"))
    return target


def replay_command(out: Path, episode_id: str) -> str:
    """The command that replays an episode from any folder, quoted for this platform's shell."""
    return command_line(["closecall", "replay", str(out.resolve()), episode_id])


def _template() -> jinja2.Template:
    environment = jinja2.Environment(autoescape=True, undefined=jinja2.StrictUndefined, trim_blocks=True)
    environment.filters["number"] = lambda value, digits=2: "–" if pd.isna(value) else f"{value:,.{digits}f}"
    environment.filters["percent"] = _percent
    environment.policies["json.dumps_kwargs"] = {"separators": (",", ":"), "allow_nan": False}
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
        parts = [name for name in columns if 1 < rows[name].nunique() <= _most_parts(rows)]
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


def _most_parts(suite: pd.DataFrame) -> int:
    """Into how many groups a suite may be split: many, unless most would hold a single case."""
    return min(max(_MOST["groups"], suite["case"].nunique() // 2), _MOST["verdicts"])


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


def _table(episodes: pd.DataFrame, parameters: list[str], out: Path) -> dict[str, Any]:
    """The episode table, as columns. Those with few values hold indices into a list of them."""
    collided, blameless = flags(episodes, "collided"), ~episodes["avoidable"].fillna(True).astype(bool)
    kinds = collided & ~blameless, collided, flags(episodes, "off_road"), episodes["status"] == "ok"
    cases = episodes["case"].where(episodes["case"] != "", "")
    for name in (name for name in parameters if "." in name and not name.startswith("agent.")):
        cases = (cases + " " + episodes[name].map(lambda value, name=name: describe(name, value))).str.strip()
    columns: dict[str, Any] = {
        "id": episodes["episode_id"].tolist(),
        "case": cases.tolist(),
        "seed": episodes["seed"].tolist(),
    }
    for name in ("impact_speed", "min_clearance", "min_ttc", "trigger_time"):
        columns[name] = [None if value != value else round(value, 2) for value in episodes[name].tolist()]
    logged = {path.stem for path in (out / "steps").glob("*.parquet")}
    columns["log"] = episodes["episode_id"].isin(logged).astype(int).tolist()
    columns["outcome"] = np.select(kinds, range(len(kinds)), len(kinds)).tolist()
    names: dict[str, Sequence[str]] = {"outcome": _OUTCOMES}
    for name in ("group", "whole", "agent"):
        codes, values = pd.factorize(episodes[name], sort=True)
        columns[name], names[name] = codes.tolist(), list(values)
    return {"columns": columns, "names": names, "command": replay_command(out, "")}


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
        row["film"] = None
        with suppress(InputError):  # it was not kept, or is damaged
            row["film"] = film_of(log) | {
                "id": row["episode_id"],
                "colour": COLOURS[row["agent_number"] % len(COLOURS)],
            }
    return rows
