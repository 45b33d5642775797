"""A user's map, as text that CARLA's own parser survives."""

import logging
import re
import subprocess
import sys
from collections.abc import Iterator
from functools import lru_cache
from pathlib import Path

from ...core.errors import InputError
from ...scenarios.importers.opendrive.geometry import offset_of
from ...scenarios.importers.opendrive.lanes import is_set
from ...scenarios.reading.xml_file import Element, read_xml, xml_text

PARSE_TIMEOUT = 120.0  # s


def map_text(path: str) -> str:
    return _checked_text(read_xml(path))


@lru_cache(maxsize=4)
def _checked_text(root: Element) -> str:
    for road in root.all("road"):
        if not road["id"].isdecimal():
            raise road.error(f"CARLA needs whole numbers as road ids, not {road['id']!r}")
    text = re.sub(r"^<\?xml[^>]*>", "", xml_text(Path(root.file)))
    if not root.find("header/geoReference"):  # or CARLA prints a warning
        origin = "<geoReference>+lat_0=0 +lon_0=0</geoReference>"
        text = re.sub(
            r"(<header\b[^>]*?)(/?)>", lambda tag: f"{tag[1]}>{origin}{'</header>' * len(tag[2])}", text, count=1
        )
    if not _loads_safely(text):
        raise InputError(f"{root.file}: CARLA's parser fails on it; look for links to lanes that do not exist")
    for what in _read_otherwise(root):
        logging.getLogger(__name__).warning("%s: CARLA ignores %s", Path(root.file).name, what)
    return text


def _read_otherwise(root: Element) -> Iterator[str]:
    if any(offset_of(root)):
        yield "the header's offset, so under sim=carla x and y are as the file's geometries write them"
    if any(is_set(section, "singleSide") for section in root.all("road/lanes/laneSection")):
        yield "singleSide, so it builds no road on the other side of such a section"


def _loads_safely(text: str) -> bool:
    """CARLA's parser trusts its input and takes its process down with it, so a spare process goes first."""
    command = [sys.executable, "-c", "import carla, sys; carla.Map('trial', sys.stdin.buffer.read().decode())"]
    try:
        return subprocess.run(command, input=text.encode(), capture_output=True, timeout=PARSE_TIMEOUT).returncode == 0
    except subprocess.TimeoutExpired:
        return False
