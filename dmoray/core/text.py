"""Text files as editors and spreadsheets save them."""

import codecs
import re

from dmoray.core.errors import InputError

# UTF-32 comes first, as one of its marks begins with one of UTF-16's.
_WIDE_ENCODINGS = ("utf-32-le", "utf-32-be", "utf-16-le", "utf-16-be")


def plain_text(data: bytes) -> str:
    """Return the text of a file that begins in ASCII, without marks and with plain line ends."""
    encoding = wide_encoding(data) or "utf-8"
    try:
        text = data.decode(encoding)
    except UnicodeDecodeError as error:
        line = data[: error.start].decode(encoding).count("\n") + 1
        raise InputError(f"Line {line} is not {encoding.upper()} text; save the file as UTF-8.") from None
    return re.sub(r"\r+\n?", "\n", text.lstrip("\ufeff").rstrip("\x1a"))


def wide_encoding(data: bytes) -> str | None:
    """Return the form of UTF-16 or UTF-32 that a file is in, if any."""
    return next((one for one in _WIDE_ENCODINGS if _begins_as(one, data)), None)


def _begins_as(encoding: str, data: bytes) -> bool:
    first = codecs.decode(data[: len("a".encode(encoding))], encoding, "replace")
    return first == "\ufeff" or "\0" < first < "\x80"
