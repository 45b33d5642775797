"""Episodes of the Euro NCAP 2026 scenario files, as coloured grids and points."""

import pandas as pd

from ..statistics import flags
from .protocol import (
    CLOSING,
    COLOURS,
    EXTENDED_SHARE,
    PREREQUISITES,
    TARGET_SPEED,
    TESTS,
    WORTH,
    colour_of,
    extended_share,
)

KPH = 3.6
CELL = ["agent", "test", "ego_kph", "column"]
PARAMETERS = ["Scenario_ID", "Ego_speed_kph", "ImpactLocation", "Target_final_speed_kph", "LightingConditions"]
CYCLIST_AHEAD = 15  # km/h. Up to 60 km/h, the runs behind a faster one test a warning, which no agent gives.


def cells_of(episodes: pd.DataFrame) -> pd.DataFrame:
    """Every cell of each test that an agent ran, with its worst episode. One that was not run has no colour."""
    runs = pd.DataFrame(_runs(episodes), columns=[*CELL, "colour", "impact_kph", "episode_id"])
    worst = runs.assign(rank=runs["colour"].map(COLOURS.index)).sort_values(["rank", "impact_kph"])
    ran = set(zip(runs["agent"], runs["test"], strict=True))
    grids = [
        (agent, name, *cell, "standard" if test.is_standard(*cell) else "extended")
        for agent in sorted(set(runs["agent"]))
        for name, test in TESTS.items()
        for cell in (test.cells() if (agent, name) in ran else ())
    ]
    worst = worst.drop_duplicates(CELL, keep="last").drop(columns="rank")
    return pd.DataFrame(grids, columns=[*CELL, "range"]).merge(worst, "left", CELL)


def _runs(episodes: pd.DataFrame) -> list[tuple]:
    """The 2023 files name their parameters alike, and are told by their names."""
    rows = episodes[(episodes["status"] == "ok") & ~episodes["scenario"].str.contains("2023")]
    given = rows.reindex(columns=PARAMETERS)
    given[PARAMETERS[1:4]] = given[PARAMETERS[1:4]].apply(pd.to_numeric, errors="coerce")
    outcomes = zip(
        flags(rows, "collided"), flags(rows, "off_road"), rows["impact_speed"], rows["final_speed"], strict=True
    )
    runs = []
    for agent, episode_id, (name, speed, location, its, light), (collided, off_road, closing, own) in zip(
        rows["agent"], rows["episode_id"], given.itertuples(index=False), outcomes, strict=True
    ):
        name = name if name in TESTS else f"{name} {'night' if light == 'Night' else 'day'}"
        if name not in TESTS or (name == "CBLA" and speed <= 60 and its > CYCLIST_AHEAD):
            continue
        if (cell := (speed, its if TESTS[name].across == TARGET_SPEED else location)) in TESTS[name].cells():
            impact = KPH * (closing if TESTS[name].judged_by == CLOSING else own) if collided else 0.0
            colour = colour_of(name, int(speed), KPH * closing, KPH * own) if collided else "green"
            runs.append((agent, name, *map(int, cell), "red" if off_road else colour, impact, episode_id))
    return runs


def points_of(cells: pd.DataFrame) -> pd.DataFrame:
    """By agent and test. A cell that was not run earns nothing, and is counted as `missing`."""
    failed = cells[cells["colour"].notna() & (cells["colour"] != "green")]
    barred = {agent for agent, *cell in failed[CELL].itertuples(index=False) if tuple(cell) in PREREQUISITES}
    rows = []
    for (agent, name), grid in cells.groupby(["agent", "test"], sort=False):
        worth, is_standard = grid["colour"].map(WORTH).astype(float).fillna(0.0), grid["range"] == "standard"
        most = TESTS[name].points * (agent not in barred)
        standard = most * worth[is_standard].mean()
        extended = most * EXTENDED_SHARE * extended_share((worth[~is_standard] > 0).sum(), (~is_standard).sum())
        available, missing = TESTS[name].points * (1 + EXTENDED_SHARE), grid["colour"].isna().sum()
        rows.append((agent, name, standard, extended, standard + extended, available, missing, agent not in barred))
    columns = ["agent", "test", "standard", "extended", "points", "available", "missing", "prerequisites_met"]
    return pd.DataFrame(rows, columns=columns)
