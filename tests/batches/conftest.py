import sys
from typing import NamedTuple

import pytest
from batches.doubles import CASE, QUICK

from closecall.runner import main


class Ran(NamedTuple):
    status: int
    out: str
    err: str


@pytest.fixture(scope="session")
def warm(tmp_path_factory):
    """Loads the kernels once, so that forked workers need not."""
    main([*QUICK, "scenario=rear_end", "agent=aeb", "workers=0", f"out={tmp_path_factory.mktemp('warm')}"])


@pytest.fixture
def cli(warm, tmp_path, monkeypatch, capfd):
    """Runs a command in an empty folder that holds `case.yaml`."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(sys, "path", list(sys.path))
    (tmp_path / "case.yaml").write_text(CASE)

    def run(*arguments, defaults=QUICK):
        capfd.readouterr()
        return Ran(main([*defaults, *arguments]), *capfd.readouterr())

    return run
