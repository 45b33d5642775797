"""The last release, taken from git, so that it can be timed in the same run."""

import os
import subprocess
from pathlib import Path

from pages import ROOT

COMMIT = "922500d"


def checked_out(folder: Path) -> Path:
    """A new folder within `folder` that holds that release as the package `closecall`."""
    (root := folder / COMMIT / "closecall").mkdir(parents=True)
    files = subprocess.run(["git", "-C", ROOT, "archive", COMMIT], check=True, capture_output=True).stdout
    subprocess.run(["tar", "-x", "-C", root], input=files, check=True)
    return root.parent


def importing_from(*folders: Path) -> dict[str, str]:
    """The environment of a Python that looks in these first."""
    given = [Path(entry).resolve() for entry in os.environ.get("PYTHONPATH", "").split(os.pathsep) if entry]
    return os.environ | {"PYTHONPATH": os.pathsep.join(map(str, [*folders, *given]))}
