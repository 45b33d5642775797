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
from ....scenarios.maps.writing import to_opendrive
from ....scenarios.reading.xml_file import xml_text
from ..setting import Setting

NO_SCHEMAS = ("--xml-validation", "never", "--xml-validation.net", "never")  # which it would look up on the web
CONVERSION_TIMEOUT = 300.0  # s
_CONVERSION = (
    *("--offset.disable-normalization", "--no-turnarounds", "--no-warnings", "--tls.discard-loaded"),
    *("--opendrive.curve-resolution", "2", "--junctions.internal-link-detail", "12", "--precision", "3"),
)


def libsumo() -> Any:
    try:
        importlib.import_module("sumo")  # which says where its programs and data are
        with redirect_stdout(None):  # it warns of any pyarrow but its own, which only its Parquet output uses
            return importlib.import_module("libsumo")
    except ImportError:
        raise InputError('traffic: needs SUMO: pip install "eclipse-sumo>=1.28" "libsumo>=1.28"') from None


def write_network(setting: Setting, folder: Path) -> Path:
    network = setting.network
    text = xml_text(Path(network.name)) if network else to_opendrive(setting.road)
    file = folder / "roads.net.xml"
    file.write_bytes(_converted(text, bool(network and any(road.keeps_left for road in network.roads.values()))))
    return file


@lru_cache(maxsize=4)
def _converted(text: str, keeps_left: bool) -> bytes:
    home = importlib.import_module("sumo").SUMO_HOME
    with TemporaryDirectory(prefix="closecall-") as folder:
        Path(folder, "in.xodr").write_text(text[text.find("<OpenDRIVE") :], encoding="utf-8")
        files = "--opendrive-files", "in.xodr", "--output-file", "out.xml"
        command = [
            str(Path(home, "bin", "netconvert")),
            *files,
            *_CONVERSION,
            *NO_SCHEMAS,
            *["--lefthand"] * keeps_left,
        ]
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
