"""Names for groups of episodes and their agents, which keep apart whatever differs between runs."""

import pandas as pd

from .loading import agent_settings, describe, varying

FEW_PARTS, MOST_PARTS = 12, 120  # into which a suite may always be split, and at most


def labelled(episodes: pd.DataFrame) -> pd.DataFrame:
    """Adds `group` and `whole`, its suite. With `agent` they name whatever differs between runs, so none are pooled."""
    group, agent = episodes["scenario"].copy(), episodes["agent"].copy()
    for suite, rows in episodes.groupby("suite"):
        columns = [name for name in ("family", "scenario") if name in rows]
        parts = [name for name in columns if 1 < rows[name].nunique() <= _most_parts(rows)]
        if suite:
            group[rows.index] = f"{suite}: " + rows[parts[0]].astype(str) if parts else suite
        elif rows["scenario"].nunique() > MOST_PARTS:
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
    return min(max(FEW_PARTS, suite["case"].nunique() // 2), MOST_PARTS)
