import os
import subprocess
import sys


def run(folder, **environment):
    command = [sys.executable, "-B", "-c", "import outer; print(outer.twice())"]
    done = subprocess.run(command, cwd=folder, env=os.environ | environment, capture_output=True, text=True, check=True)
    return done.stdout.strip()


def write_kernels(folder, value):
    head = "from closecall.core.jit import kernel\n"
    (folder / "inner.py").write_text(f"{head}@kernel\ndef once():\n    return {value}\n")
    if not (folder / "outer.py").exists():
        (folder / "outer.py").write_text(
            f"{head}from inner import once\n@kernel\ndef twice():\n    return 2 * once()\n"
        )


def test_a_cached_kernel_follows_an_edit_to_one_that_it_imports(tmp_path):
    write_kernels(tmp_path, 1)
    assert run(tmp_path) == "2"
    write_kernels(tmp_path, 21)
    assert run(tmp_path) == "42"


def test_kernels_run_when_no_cache_folder_can_be_made(tmp_path):
    write_kernels(tmp_path, 4)
    blocked = tmp_path / "__pycache__"
    blocked.write_text("a file where the folder would go, which stops even root")
    assert run(tmp_path, HOME=str(blocked), XDG_CACHE_HOME=str(blocked), NUMBA_CACHE_DIR="") == "8"
