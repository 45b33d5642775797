import re

import pytest
from support import ROOT

from closecall.scenarios import schema
from closecall.scenarios.loading import load_scenario
from closecall.scenarios.suites.benign import Benign
from closecall.scenarios.suites.threats import Threats

SCENARIOS, TRAFFIC, SUITES, CUSTOM = (
    (ROOT / "docs" / f"{name}.md").read_text(encoding="utf-8")
    for name in ("scenarios", "traffic", "suites", "custom-suites")
)


def first_example(page, folder):
    (folder / "example.yaml").write_text(re.search(r"```yaml\n(.*?)```", page, re.S)[1], encoding="utf-8")
    return folder / "example.yaml"


def test_the_examples_load(suite, tmp_path):
    assert load_scenario(first_example(SCENARIOS, tmp_path)).ego.speed == pytest.approx(80 / 3.6)
    assert len(list(suite("custom", path=str(first_example(CUSTOM, tmp_path))))) == 300


def test_every_key_and_family_is_described():
    sections = [kind for kind in vars(schema).values() if isinstance(kind, type) and issubclass(kind, schema.Section)]
    keys = {key for section in sections for key in section.model_fields}
    assert [key for key in keys if not re.search(rf"[`.]{key}[`.]", SCENARIOS + TRAFFIC)] == []
    assert [family for family in Threats.FAMILIES | Benign.FAMILIES if f"| `{family}` |" not in SUITES] == []
