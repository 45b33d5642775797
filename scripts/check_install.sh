#!/bin/bash
# Installs the last commit in a new environment, first from a wheel and then from a git URL, and runs the demo on each.
set -euo pipefail

repository=$(git -C "$(dirname "$0")" rev-parse --show-toplevel)
work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT
"${PYTHON:-python3}" -m venv "$work/venv"
export PATH=$work/venv/bin:$PATH
cd "$work"
git clone --quiet "$repository" source
pip wheel --quiet --no-deps --wheel-dir dist ./source

for package in dist/*.whl "git+file://$work/source"; do
    pip install --quiet "$package"
    rm -rf empty && mkdir empty && cd empty
    closecall workers=2
    test -s results/*/report.html
    python - <<'PYTHON'
from importlib.metadata import files
from importlib.util import find_spec

top = {path.parts[0] for path in files("closecall") if not path.parts[0].endswith((".dist-info", ".."))}
assert top == {"closecall"}, top
assert find_spec("agents") is find_spec("conf") is None
PYTHON
    cd ..
    echo "passed: $package"
    pip uninstall --quiet --yes closecall
done
