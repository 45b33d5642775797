"""Keeps each episode's film as a small script in `films/`, since a page opened from a folder can load nothing else."""

import json
import time
import zlib
from base64 import b64encode
from collections.abc import Mapping, Sequence
from contextlib import suppress
from pathlib import Path

from ...core.errors import InputError
from ...experiment.diagnosis.explanation import Explanation, explanation_path
from ...experiment.execution.console import LOG_PERIOD, say
from ...experiment.storage.store import is_whole, replacing, steps_path
from .films import film_of

FORMAT = 1  # in a film's name, so that another release makes its own


def write_films(out: Path, episode_ids: Sequence[str], explanations: Mapping[str, Explanation]) -> set[str]:
    """Make those that are missing, or older than their log or explanation. Returns the ids that have a film."""
    logged, filmed, said = {path.stem for path in (out / "steps").glob("*.parquet")}, set[str](), time.monotonic()
    for episode_id in (one for one in episode_ids if one in logged and is_whole(steps_path(out, one))):
        log, path, explanation = steps_path(out, episode_id), _film_path(out, episode_id), explanations.get(episode_id)
        sources = [log, explanation_path(out, episode_id)][: 1 + bool(explanation)]
        with suppress(InputError):  # the log is damaged
            if not path.exists() or path.stat().st_mtime_ns < max(one.stat().st_mtime_ns for one in sources):
                film = json.dumps(film_of(log, explanation), separators=(",", ":"), allow_nan=False)
                with replacing(path) as file:
                    file.write(
                        b'filmArrived("%s","%s")' % (episode_id.encode(), b64encode(zlib.compress(film.encode())))
                    )
            filmed.add(episode_id)
        if time.monotonic() - said > LOG_PERIOD:
            said = time.monotonic()
            say(f"{len(filmed):,} of {len(logged):,} films for the report; keep_steps=failures makes fewer.")
    return filmed


def packed_film(out: Path, episode_id: str) -> str:
    """Its JSON, deflated and in Base64."""
    return _film_path(out, episode_id).read_text(encoding="ascii", errors="replace").rpartition(",")[2].strip('")')


def _film_path(out: Path, episode_id: str) -> Path:
    return out / "films" / f"{episode_id}.{FORMAT}.js"
