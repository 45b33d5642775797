"""SUMO's modules, and its network for a setting's roads."""

import importlib
import os
import subprocess
from contextlib import redirect_stdout
from functools import lru_cache
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

from ....core.errors import InputError, SimulatorError
from ....scenarios.maps.network import Network
from ....scenarios.maps.writing import to_opendrive
from ..setting import Setting
from .levels import Levels
from .plain import plain_files

NO_SCHEMAS = ("--xml-validation", "never", "--xml-validation.net", "never")  # which it would look up on the web
CONVERSION_TIMEOUT = 300.0  # s
_CONVERSION = (
    *("--offset.disable-normalization", "--no-turnarounds", "--no-warnings", "--precision", "3"),
    *("--junctions.internal-link-detail", "12"),
)


def libsumo() -> Any:
    try:
        importlib.import_module("sumo")  # which says where its programs and data are
        with redirect_stdout(None):  # it warns of any pyarrow but its own, which only its Parquet output uses
            return importlib.import_module("libsumo")
    except ImportError:
        raise InputError('traffic: needs SUMO: pip install "eclipse-sumo>=1.28" "libsumo>=1.28"') from None


def write_network(setting: Setting, has_limits: bool, folder: Path) -> Path:
    file, network = folder / "roads.net.xml", setting.network
    file.write_bytes(
        _of_map(network, setting.scenario.road.map_rules, has_limits)
        if network
        else _of_road(to_opendrive(setting.road))
    )
    return file


@lru_cache(maxsize=4)
def levels_of(network: Network) -> Levels:
    return Levels(_of_map(network, False, False).decode())


@lru_cache(maxsize=4)
def _of_map(network: Network, has_rules: bool, has_limits: bool) -> bytes:
    files = plain_files(network, network.keeps_left, has_rules, has_limits)
    return _converted(files, "--junctions.endpoint-shape", *["--lefthand"] * network.keeps_left)


@lru_cache(maxsize=4)
def _of_road(opendrive: str) -> bytes:
    return _converted({"--opendrive-files": opendrive}, "--opendrive.curve-resolution", "2")


def _converted(inputs: dict[str, str], *options: str) -> bytes:
    """`inputs` are the files' texts, by netconvert's option for each."""
    home = importlib.import_module("sumo").SUMO_HOME
    command = [str(Path(home, "bin", "netconvert")), "--output-file", "out.xml", *options, *_CONVERSION, *NO_SCHEMAS]
    with TemporaryDirectory(prefix="closecall-") as folder:
        for option, text in inputs.items():
            Path(folder, name := f"{option.strip('-')}.xml").write_text(text, encoding="utf-8")
            command += [option, name]
        environment = os.environ | {"SUMO_HOME": home}
        try:
            done = subprocess.run(command, cwd=folder, env=environment, capture_output=True, timeout=CONVERSION_TIMEOUT)
        except (OSError, subprocess.TimeoutExpired) as error:
            raise SimulatorError(f"SUMO's netconvert did not run: {error}") from None
        if done.returncode:
            raise InputError(
                f"traffic: SUMO cannot convert the map: {done.stderr.decode(errors='replace').strip()[:300]}"
            )
        return Path(folder, "out.xml").read_bytes()
