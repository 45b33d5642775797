"""Text in other writing systems: which font has it, and the order in which to draw it."""

import unicodedata
from itertools import groupby

import pygame

_SCRIPTS = {"ARABIC": "Arab", "HEBREW": "Hebr", "HANGUL": "Hang", "THAI": "Thai", "DEVANAGARI": "Deva"}
_SCRIPTS |= dict.fromkeys(("CJK", "HIRAGANA", "KATAKANA", "IDEOGRAPHIC", "FULLWIDTH", "HALFWIDTH"), "Hani")
_RIGHT_TO_LEFT = ("Arab", "Hebr")  # DejaVu Sans has both
_WIDE = "notosanscjkjp,notosansjp,sourcehansans,droidsansfallback,ipagothic,takaogothic,vlgothic,wenquanyizenhei"
_FONTS = {
    "Hani": f"{_WIDE},yugothic,meiryo,msgothic,microsoftyahei,hiraginosans,arialunicodems",
    "Hang": "notosanscjkkr,notosanscjkjp,nanumgothic,malgungothic,applesdgothicneo",
    "Thai": "notosansthai,garuda,leelawadeeui,thonburi",
    "Deva": "notosansdevanagari,lohitdevanagari,nirmalaui,kohinoordevanagari",
}


def installed_font(script: str, bold: bool) -> str | None:
    return pygame.font.match_font(_FONTS[script], bold) if script in _FONTS else None


def runs_of(text: str) -> list[tuple[str, str]]:
    """Stretches of one script, from left to right.

    SDL lays every script out from the left, so what runs from the right is handed over reversed.
    """
    if text.isascii():
        return [("Latn", text)]
    scripts = [
        _SCRIPTS.get(unicodedata.name(letter, "").replace("-", " ").partition(" ")[0], "Latn") for letter in text
    ]
    for i, letter in enumerate(text):  # a space or a sign between two words of one script belongs to it
        following = next((script for script, one in zip(scripts[i:], text[i:], strict=True) if one.isalnum()), "")
        if i and not letter.isalnum() and scripts[i - 1] == following:
            scripts[i] = following
    runs = [
        (script, "".join(letter for _, letter in run))
        for script, run in groupby(zip(scripts, text, strict=True), lambda pair: pair[0])
    ]
    return [(script, run[::-1] if script in _RIGHT_TO_LEFT else run) for script, run in runs]
