"""Commands for a user to paste."""

import os
import re
import shlex
from collections.abc import Iterable

_PLAIN = re.compile(r"[\w=:./\\+-]+", re.ASCII)


def command_line(words: Iterable[str], windows: bool = os.name == "nt") -> str:
    """Words quoted for this platform's shell. On Windows that is PowerShell, as cmd has no way to keep a % as text."""
    if not windows:
        return shlex.join(words)
    return " ".join(word if _PLAIN.fullmatch(word) else _literal(word) for word in words)


def _literal(word: str) -> str:
    return "'" + re.sub("['\u2018-\u201b]", lambda quote: 2 * quote[0], word) + "'"  # curly quotes end a string too
