"""A text file's bytes to its text. A file that does not mark its encoding gets the one that reads best."""

import codecs
import re

from daemon.labfiles import words
from daemon.labfiles.options import Unreadable

_MARKS = {  # UTF-32's mark starts with UTF-16's
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8-sig",
}
_WESTERN = ("cp1252", "cp850", "mac_roman")  # Excel's CSV for Windows, MS-DOS and Macintosh
_OTHER_SCRIPTS = ("cp1250", "cp1254", "cp1251", "gb18030", "cp932")  # chosen only for words that they reveal
_ACCENTED = "áéíóúñãõçâêôàèüöäßåøæ"
_LIKELY = re.compile(
    rf"(?<=[A-Za-z])[{_ACCENTED}]|[{_ACCENTED}](?=[a-z])|(?<![a-z])[{_ACCENTED.upper()}](?=[A-Za-z])"
    r"|(?<=\d)\xa0(?=\d|[mg%])|°(?= ?[CF])|µ(?=[gSmlL])|(?<=m)³|(?<=O)²|(?<=[\d ])±"
)
_UNLIKELY = re.compile(r"(?<=\d)[^\W\x00-\x7f](?=\d)|\ufffd")
_JUDGED_LINES, _JUDGED_BYTES = 40, 200_000
_JUDGED_START = 2000  # characters, of the text or of a line
_MOST_MIXED_LINES = 200_000  # a longer file is not decoded line by line
_SAVE_AS = "Save the table as CSV or xlsx"


def decode(data: bytes, encoding: str | None) -> tuple[str, str | None]:
    """The text, and the code page if it had to be guessed."""
    known = encoding or _marked_encoding(data)
    guess = None
    try:
        text = data.decode(known or "utf-8")
    except LookupError:
        raise Unreadable(f"{encoding!r} is not an encoding: try cp1252 or utf-16", "encoding") from None
    except ValueError:
        if encoding:
            raise Unreadable(
                f"the file is not {encoding} text. Leave out --encoding, or give another"
            ) from None
        if known not in (None, "utf-8-sig"):
            raise Unreadable(f"the file is not valid {known}: it is cut short, or damaged") from None
        text, guess = _guess(data.removeprefix(codecs.BOM_UTF8))
    _check_is_table(text[:_JUDGED_START].lstrip())
    return text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n"), guess


def _marked_encoding(data: bytes) -> str | None:
    for mark, encoding in _MARKS.items():
        if data.startswith(mark):
            return encoding
    start = data[:400]  # in UTF-16 with no mark, every second byte of Latin text is 0
    even, odd = start[::2].count(0), start[1::2].count(0)
    if abs(even - odd) > len(start) / 4:
        return "utf-16-be" if even > odd else "utf-16-le"
    return None


def _guess(data: bytes) -> tuple[str, str]:
    """Lines that are sound UTF-8 stay so: another program may have added the rest."""
    lines = data.splitlines()
    foreign = [line for line in data[:_JUDGED_BYTES].splitlines() if not _is_utf8(line)]
    sample = b"\n".join(line[:_JUDGED_START] for line in foreign[:_JUDGED_LINES])
    western = max(_WESTERN, key=lambda page: _plausibility(sample.decode(page, "replace")))
    page = max((western, *_OTHER_SCRIPTS), key=lambda page: _known_words(sample.decode(page, "replace")))
    if page not in ("gb18030", "cp932", "cp1251") and len(lines) < _MOST_MIXED_LINES:
        return "\n".join(line.decode("utf-8" if _is_utf8(line) else page, "replace") for line in lines), page
    return data.decode(page, "replace"), page


def _is_utf8(line: bytes) -> bool:
    return line.isascii() or "\ufffd" not in line.decode("utf-8", "replace")


def _plausibility(text: str) -> int:
    return len(_LIKELY.findall(text)) - 2 * len(_UNLIKELY.findall(text)) + 2 * _known_words(text)


def _known_words(text: str) -> int:
    """How many words with letters beyond ASCII are words of a lab's headers."""
    foreign = {word for word in re.findall(r"[^\W\d_]{2,30}", text[:5000]) if not word.isascii()}
    return sum(bool(said := words.split(word)) and words.KNOWN.issuperset(said) for word in foreign)


def _check_is_table(start: str) -> None:
    if start.startswith("%PDF"):
        raise Unreadable(f"the file is a PDF. {_SAVE_AS}")
    if re.match(r"(?i)<(\?xml|!doctype|html|table)|[\[{]\s*[{\"]", start):
        raise Unreadable(f"the file is HTML, XML or JSON. {_SAVE_AS}")
    if len(re.findall(r"[\x01-\x08\x0e-\x19]", start)) > len(start) / 50:
        raise Unreadable(f"the file is neither text nor a workbook. {_SAVE_AS}")
