"""Writes measured figures into the README and the manual, between `<!-- name -->` and `<!-- end -->`."""

import platform
import re
from pathlib import Path

import pandas as pd

from closecall.analysis import wilson_interval

ROOT = Path(__file__).resolve().parent.parent
SHARED = ROOT.parent / "shared"
SEED = 2060  # of the published figures; nothing was tuned on it, nor on the 19 after it


def publish(page: str, name: str, text: str) -> None:
    """`page` is a file, or a folder of them."""
    paths = sorted((ROOT / page).glob("*.md")) or [ROOT / page]
    pattern = rf"(?s)(<!-- {name} -->\n).*?(<!-- end -->)"
    pages = {path: path.read_text(encoding="utf-8") for path in paths}
    found = [path for path, old in pages.items() for _ in re.finditer(pattern, old)]
    if len(found) != 1:
        raise SystemExit(f"{page} must have one block named {name}, and has {len(found)}")
    found[0].write_text(re.sub(pattern, lambda block: f"{block[1]}\n{text}\n\n{block[2]}", pages[found[0]]), "utf-8")
    print(f"\n{page}, {name}:\n{text}", flush=True)


def processor() -> str:
    listing = Path("/proc/cpuinfo")
    named = re.search(r"model name\s*: (.+)", listing.read_text()) if listing.exists() else None
    return named[1] if named else platform.processor()


def table(rows: dict[str, dict[str, str]], corner: str = "") -> str:
    columns = list(dict.fromkeys(column for row in rows.values() for column in row))
    lines = [[corner, *columns], ["---"] * (len(columns) + 1)]
    lines += [[name, *(row.get(column, "") for column in columns)] for name, row in rows.items()]
    return "\n".join(f"| {' | '.join(line)} |" for line in lines)


def counted(count: object, one: str, many: str = "") -> str:
    return f"{count} {one if str(count) == '1' else many or one + 's'}"


def rate(flags: pd.Series) -> str:
    """A percentage with its 95% Wilson interval."""
    count, total = int(flags.sum()), len(flags)
    low, high = wilson_interval(count, total)
    return f"{100 * count / total:.1f} ({100 * low:.1f}–{100 * high:.1f})"
