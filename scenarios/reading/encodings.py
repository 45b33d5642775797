"""What the first bytes of a text file say of its encoding."""

import codecs

_MARKS = (  # UTF-32 first: its mark begins with UTF-16's
    ((codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE), "utf-32"),
    ((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE), "utf-16"),
    ((codecs.BOM_UTF8,), "utf-8-sig"),
)


def marked_encoding(raw: bytes) -> str | None:
    """The encoding that a byte order mark shows, or the zero bytes of UTF-16."""
    marked = next((encoding for marks, encoding in _MARKS if raw.startswith(marks)), None)
    if marked is None and 0 in raw[:2]:
        return "utf-16-be" if raw[0] == 0 else "utf-16-le"
    return marked
