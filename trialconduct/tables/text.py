"""Bytes to text, for data files and scenarios alike."""

import codecs
import re
import unicodedata
from pathlib import Path

from trialconduct.tables.errors import FileError

# UTF-32 first: its little-endian mark begins with UTF-16's.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8"),
)
ASSUMED_CODE_PAGE = "cp1252"


def read_bytes(path: Path, most: int) -> bytes:
    """The file's content. Raises FileError if it is unreadable, or longer than `most` bytes."""
    try:
        with path.open("rb") as file:
            content = file.read(most + 1)
    except FileNotFoundError:
        raise FileError("there is no such file", "check the name and the folder") from None
    except (OSError, ValueError) as error:
        reason = getattr(error, "strerror", None) or error
        raise FileError(f"it cannot be read ({reason})", "name a readable file") from None
    if len(content) > most:
        raise FileError(f"it is larger than {most // 2**20} MB", "use a smaller file")
    return content


def find_encoding(content: bytes) -> str:
    """The encoding that the file declares or evidently has; failing both, Western Windows."""
    for mark, encoding in _MARKS:
        if content.startswith(mark):
            return encoding
    head = content[:2000]
    if head[1::2].count(0) > len(head) / 4:
        return "utf-16-le"
    if head[0::2].count(0) > len(head) / 4:
        return "utf-16-be"
    # A few stray bytes in what is otherwise UTF-8 are an error to report, not another encoding.
    text = content.decode("utf-8", "surrogateescape")
    strays = len(re.findall("[\udc80-\udcff]", text))
    return ASSUMED_CODE_PAGE if strays > len(re.findall("[\x80-\ud7ff]", text)) else "utf-8"


def decode(content: bytes, encoding: str) -> str:
    """The content as text, with plain line ends, composed accents and no byte order marks."""
    try:
        text = content.decode(encoding)
    except LookupError:
        raise FileError(f"'{encoding}' is not an encoding", "write one such as cp1250") from None
    except UnicodeError as error:
        line = content.count(b"\n", 0, getattr(error, "start", 0)) + 1
        raise FileError(f"it is not {encoding} text", "save it as UTF-8", line) from None
    text = re.sub("[\ufeff\u200b]", "", text).rstrip("\x1a\0")
    if "\0" in text:
        raise FileError("it is not a text file", "save it as UTF-8 text")
    return unicodedata.normalize("NFC", re.sub(r"\r\r\n|\r\n?", "\n", text))


def fold(name: str) -> str:
    """The form in which names are compared: letter case and stray spaces do not count."""
    return " ".join(name.split()).casefold()
