import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

import numba
import numpy as np
import pytest

from closecall.core import jit
from closecall.core.geometry import Box, box
from closecall.core.jit import inner, kernel
from closecall.core.linking import dispatcher
from closecall.core.road import arc_line, to_road

HEAD = "from typing import NamedTuple\nimport numpy as np\nfrom closecall.core.jit import kernel\n"
# What another file holds before and after an edit, how a kernel uses it, and what that kernel must then return.
HELPED = "import numba\n@numba.extending.register_jitable\ndef part(): return {}\n@kernel\ndef used(): return part()"
EDITS = {
    "kernel": ("@kernel\ndef used():\n    return {}", ("1", "21"), "used()", (1, 21)),
    "jitable helper": (HELPED, ("1", "21"), "used()", (1, 21)),
    "constant": ("used = {}", ("1", "21"), "used", (1, 21)),
    "attribute": ("used = {}", ("1", "21"), "inner.used", (1, 21)),
    "table": ("used = np.array([{}, 0])", ("1", "21"), "used[0]", (1, 21)),
    "record": ("used = np.dtype([('a', '{}')])", ("f4", "f8"), "np.zeros(1, used).itemsize", (4, 8)),
    "named tuple": ("used = NamedTuple('used', [(n, int) for n in '{}'])", ("ab", "ba"), "used(1, 2).a", (1, 2)),
}


def run(folder, **environment):
    """What the kernel returns in a new process, and whether it came from the cache."""
    script = "from outer import outer; print(outer(), len(outer.stats.cache_hits))"
    command = [sys.executable, "-B", "-c", script]
    done = subprocess.run(command, cwd=folder, env=os.environ | environment, capture_output=True, text=True, check=True)
    return tuple(map(int, done.stdout.split()))


def write_outer(folder, expression, comment=""):
    imports = "import inner\nfrom inner import used\n"
    (folder / "outer.py").write_text(f"{HEAD}{imports}{comment}\n@kernel\ndef outer():\n    return {expression}\n")


@pytest.mark.parametrize("kind", EDITS)
def test_a_cached_kernel_follows_an_edit_in_another_file(tmp_path, kind):
    source, versions, expression, answers = EDITS[kind]
    write_outer(tmp_path, expression)
    for version, answer in zip(versions, answers, strict=True):
        (tmp_path / "inner.py").write_text(HEAD + source.format(version))
        assert run(tmp_path) == (answer, 0)
    assert len(list(tmp_path.glob("__pycache__/outer.*.nbi"))) == 1


def test_a_cached_kernel_follows_its_callee_to_another_module(tmp_path):
    write_outer(tmp_path, "used()")
    for home in ("old", "new"):
        (tmp_path / f"{home}.py").write_text(HEAD + "@kernel\ndef used():\n    return 3")
        (tmp_path / "inner.py").write_text(f"from {home} import used")
        assert run(tmp_path) == (3, 0)
        (tmp_path / f"{home}.py").unlink()


def test_an_edit_that_changes_no_code_compiles_nothing(tmp_path):
    (tmp_path / "inner.py").write_text("used = 3")
    write_outer(tmp_path, "used")
    assert run(tmp_path) == (3, 0)
    write_outer(tmp_path, "used", "# moved\n# down")
    assert run(tmp_path) == (3, 1)


def test_a_cached_kernel_follows_a_change_to_how_kernels_are_compiled(tmp_path):
    core = shutil.copytree(
        Path(jit.__file__).parent, tmp_path / "closecall" / "core", ignore=lambda *_: ["__pycache__"]
    )
    (core.parent / "__init__.py").touch()
    (tmp_path / "inner.py").write_text("used = 3")
    write_outer(tmp_path, "used")
    assert [run(tmp_path), run(tmp_path)] == [(3, 0), (3, 1)]
    with (core / "linking.py").open("a") as file:
        file.write("IS_NEW = True\n")
    assert run(tmp_path) == (3, 0)


def test_kernels_run_when_no_cache_folder_can_be_made(tmp_path):
    (tmp_path / "inner.py").write_text("used = 8")
    write_outer(tmp_path, "used")
    blocked = tmp_path / "__pycache__"
    blocked.write_text("a file where the folder would go, which stops even root")
    assert run(tmp_path, HOME=str(blocked), XDG_CACHE_HOME=str(blocked), NUMBA_CACHE_DIR="") == (8, 0)


def test_a_kernel_that_an_inner_one_compiled_first_may_still_allocate():
    @kernel
    def twice(value):
        return 2 * value

    @inner
    def caller(value):
        return twice(value)

    assert caller(1.0) == 2.0
    assert twice(np.ones(2)).tolist() == [2.0, 2.0]


def test_other_numba_functions_may_call_kernels_and_need_no_module():
    scope = {"to_road": to_road}
    exec("def twice(line, x): return to_road(line, x, 1.0, 0.0)[0] + to_road(line, 3.0, x, 0.0)[1]", scope)
    # Ours comes first: its own copy of the callee takes fewer arguments, and must not be taken for the shared one.
    for compiled in (dispatcher(scope["twice"], error_model="numpy"), numba.njit(scope["twice"])):
        assert compiled(arc_line(10.0), 2.0) == 4.0
    exec("def theirs(line): return to_road(line, 3.0, 1.0, 0.0)", scope)
    assert numba.njit(scope["theirs"])(arc_line(10.0)) == (3.0, 1.0)


def test_a_kernel_counts_no_more_references_than_numba_would():
    def counted(compile_):
        first = compile_(lambda table, row: table[row, 0])
        both = compile_(lambda table: first(table, 0) + first(table, 1))
        assert both(np.ones((2, 3))) == 2.0
        (code,) = both.inspect_llvm().values()
        return len(re.findall("call .*NRT_incref", code))

    assert counted(dispatcher) <= counted(numba.njit)


def test_results_keep_their_classes_and_errors_still_raise():
    @kernel
    def checked(length):
        if length < 0.0:
            raise ValueError("negative")
        return box(0.0, 0.0, 0.0, length, 2.0), np.zeros(2)

    checked(1.0)
    references = sys.getrefcount(Box)
    assert {tuple(map(type, checked(1.0))) for _ in range(100)} == {(Box, np.ndarray)}
    assert sys.getrefcount(Box) == references
    with pytest.raises(ValueError, match="negative"):
        checked(-1.0)


EPISODE = """
from closecall.agents.{0} import {1} as Agent
from closecall.core.specs import Sensors
from closecall.experiment.episode import run_episode
from closecall.experiment.rehearsal import close_call
from closecall.sim.embedded import EmbeddedSimulator
case = close_call().model_copy(update={{"duration": {2}}})
row = run_episode(EmbeddedSimulator(), case, Agent(), Sensors(**{3}), 0)
result = row["distance"], row["final_speed"], row["min_clearance"]
"""


def agrees_with_compiled(script, before="", **environment):
    command = [sys.executable, "-c", f"{before}{script}print(*result)"]
    done = subprocess.run(command, env=os.environ | environment, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    exec(script, scope := {})
    return tuple(map(float, done.stdout.split())) == pytest.approx(scope["result"], abs=0.01)


def test_an_episode_runs_without_the_compiler():
    sparse = {"lidar": {"channels": 8, "columns": 240}}
    assert agrees_with_compiled(EPISODE.format("guardian", "Guardian", 0.4, sparse), NUMBA_DISABLE_JIT="1")


def test_a_numba_that_is_not_known_compiles_in_its_own_way(tmp_path):
    unknown = (
        "import numba; numba.version_info = numba.version_info._replace(short=(0, 99))\n"
        "from closecall.core.road import to_road; assert type(to_road) is numba.core.registry.CPUDispatcher\n"
    )
    script = EPISODE.format("cruise", "Cruise", 1.0, {"ideal": True})
    assert agrees_with_compiled(script, unknown, NUMBA_CACHE_DIR=str(tmp_path))
