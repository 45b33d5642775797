import pytest
import yaml
from support import ROOT

from closecall.scenarios.suites import build_suite


@pytest.fixture
def suite():
    """Builds a suite of conf/suite, with some settings replaced."""

    def build(name, **settings):
        return build_suite(yaml.safe_load((ROOT / "conf" / "suite" / f"{name}.yaml").read_text()) | settings)

    return build


@pytest.fixture
def outside_data():
    """Finds a public data file that is kept beside the repository."""

    def find(name):
        path = ROOT.parent / "shared" / "data" / name
        if not path.exists():
            pytest.skip(f"{name} is absent")
        return str(path)

    return find
