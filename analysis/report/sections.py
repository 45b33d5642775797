"""The report's plots of each scenario."""

from contextlib import suppress
from typing import NamedTuple

import pandas as pd

from ...core.errors import InputError
from ..chart import Chart
from ..loading import agent_settings, parameters_of, varying
from ..outcomes import plot_outcomes
from ..plots import plot_timeline, plot_trajectories
from ..statistics import flags
from .table import case_names, case_numbers

MOST_AGENTS = 7


class Section(NamedTuple):
    title: str
    charts: list[Chart]
    notes: list[str]
    worst: dict[str, str]  # the name and an episode's id of the case that is plotted, unless it is the only one


def section_of(title: str, ran: pd.DataFrame) -> Section:
    """The plots of one group of episodes, which are given worst first."""
    section, agents = Section(title, [], [], {}), ran["agent"].unique()
    if len(agents) > MOST_AGENTS:
        section.notes.append(f"Only the {MOST_AGENTS} agents with the worst episodes, of {len(agents)}, are drawn.")
        ran = ran[ran["agent"].isin(agents[:MOST_AGENTS])]
    faced = [name for name in varying(ran, parameters_of(ran)) if name not in agent_settings(ran)]
    if faced:
        collisions = flags(ran, "collided").any() or ran["min_clearance"].isna().all()
        outcome = "collided" if collisions else "min_clearance"
        with suppress(InputError):  # no episode has both parameters
            section.charts.append(plot_outcomes(ran, *_telling(ran, faced, outcome), outcome=outcome))
    case = case_numbers(ran)
    worst = ran[case == case.iloc[0]].drop_duplicates("agent").sort_values("agent")
    if len(worst) < len(ran):
        name = ", ".join(filter(None, [case_names(ran).iloc[0], f"seed {ran['seed'].iloc[0]}"]))
        section.worst.update(name=name, id=ran["episode_id"].iloc[0])
    which = f": {section.worst['name']}" if section.worst else ""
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
