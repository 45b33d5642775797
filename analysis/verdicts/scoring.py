"""`closecall.score`: both verdicts on a set of episodes, as frames, charts and HTML."""

import os
from pathlib import Path
from typing import Any, NamedTuple

import pandas as pd

from ...core.errors import InputError
from ..chart import Chart
from ..labels import labelled
from ..loading import load_episodes
from ..templates import rendered
from .ncap import cells_of, points_of
from .protocol import TESTS
from .r157 import cut_ins_of, maps_of, tally_of

SHOWN_MAPS = 6
_HERE = Path(__file__).parent


class Score(NamedTuple):
    """A frame is empty where no episode is of its kind. A notebook shows the grids and maps."""

    cells: pd.DataFrame  # of Euro NCAP's grids
    points: pd.DataFrame  # by agent and test
    cut_ins: pd.DataFrame  # UN R157's verdict on each

    def grid(self, test: str, agent: str, values: str = "impact_kph") -> pd.DataFrame:
        """One test as the protocol lays it out, filled with a column of `cells`."""
        cells = self.cells[(self.cells["test"] == test) & (self.cells["agent"] == agent)]
        if cells.empty:
            raise InputError(f"no episode of {agent!r} is of the test {test!r}")
        grid = cells.pivot(index="ego_kph", columns="column", values=values)
        return grid[list(TESTS[test].columns)].rename_axis(columns=TESTS[test].across)

    def maps(self) -> list[Chart]:
        """Of the cut-ins, for each pair of speeds, the worst first."""
        return maps_of(self.cut_ins) if len(self.cut_ins) else []

    def html(self) -> str:
        maps = self.maps()
        return rendered(
            _HERE / "verdicts.html.j2",
            points={name: rows.set_index("test") for name, rows in self.points.groupby("agent")},
            tests={name: test for name, test in TESTS.items() if name in set(self.points["test"])},
            cells={tuple(row[:4]): row for row in self.cells.itertuples(index=False)},
            cut_ins=tally_of(self.cut_ins).to_dict("index") if len(self.cut_ins) else {},
            maps=maps[:SHOWN_MAPS],
            map_count=len(maps),
        )

    def _repr_html_(self) -> str:
        return self.html()


def score(source: "str | os.PathLike[str] | pd.DataFrame") -> Score:
    """Of a result folder, or of rows from `closecall.run` or `load_episodes`. It is no official rating."""
    episodes = labelled(source if isinstance(source, pd.DataFrame) else load_episodes(Path(source).expanduser()))
    found = score_of(episodes)
    if found.cells.empty and found.cut_ins.empty and episodes["out"].all():
        found = found._replace(cut_ins=cut_ins_of(episodes, any_scenario=True))
    if found.cells.empty and found.cut_ins.empty:
        where: Any = "these episodes" if isinstance(source, pd.DataFrame) else source
        raise InputError(f"{where}: none is a cut-in, or from a variation file of Euro NCAP's 2026 frontal tests")
    return found


def score_of(episodes: pd.DataFrame) -> Score:
    """Of labelled episodes, from their rows alone."""
    cells = cells_of(episodes)
    return Score(cells, points_of(cells), cut_ins_of(episodes, any_scenario=False))
