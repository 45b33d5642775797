import pytest
from support import ROOT, shipped_suite


@pytest.fixture
def suite():
    return shipped_suite


@pytest.fixture
def outside_data():
    """Finds a public data file that is kept beside the repository."""

    def find(name):
        path = ROOT.parent / "shared" / "data" / name
        if not path.exists():
            pytest.skip(f"{name} is absent")
        return str(path)

    return find
