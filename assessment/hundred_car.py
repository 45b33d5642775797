"""The rear-end pairs that were rebuilt from the 100-Car study, as a table of trajectories."""

from pathlib import Path

import pandas as pd

from ..core.errors import InputError

LENGTH, WIDTH = 4.5, 1.8  # m of both cars, as the study gives none
COLUMNS = ["event", "kind", "t", "v_follow", "v_lead", "gap"]


def read_pairs(folder: str | Path) -> tuple[pd.DataFrame, pd.Series]:
    """From a folder's pairs.csv: the drives, each named `event kind`, and the time of each that is not calm."""
    file = Path(folder).expanduser() / "pairs.csv"
    try:
        pairs = pd.read_csv(file, usecols=COLUMNS)
    except (OSError, ValueError) as error:
        raise InputError(f"{file}: needs the columns {', '.join(COLUMNS)}: {error}") from None
    pairs["drive"] = pairs["event"].astype(str) + " " + pairs["kind"]
    before = pairs.groupby("drive")[["t", "v_follow"]].shift()
    strides = (pairs["t"] - before["t"]) * (pairs["v_follow"] + before["v_follow"]) / 2
    place = strides.fillna(0.0).groupby(pairs["drive"]).cumsum()
    both = pairs[["drive"]].assign(time=pairs["t"], y=0.0, heading=0.0, length=LENGTH, width=WIDTH)
    follower = both.assign(id="follower", x=place, speed=pairs["v_follow"])
    lead = both.assign(id="lead", x=place + pairs["gap"] + LENGTH, speed=pairs["v_lead"])
    return pd.concat([follower, lead], ignore_index=True), pd.Series(
        0.0, pairs["drive"][pairs["kind"] != "calm"].unique()
    )
