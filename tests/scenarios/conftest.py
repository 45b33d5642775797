import pytest
from support import shipped_suite


@pytest.fixture
def suite():
    return shipped_suite
