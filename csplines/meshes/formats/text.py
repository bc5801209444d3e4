"""What the parsers share: encodings, line ends, comments and rows of numbers."""

import codecs
import re
from contextlib import suppress

import numpy as np

from csplines.errors import InputError
from csplines.meshes.wording import counted

_WIDE = ("utf-32-le", "utf-32-be", "utf-16-le", "utf-16-be")
_LOOKALIKES = {
    "\N{ZERO WIDTH NO-BREAK SPACE}": b"",
    "\N{NO-BREAK SPACE}": b" ",
    "\N{MINUS SIGN}": b"-",
}
_WINDOWS_NAN = re.compile(rb"(?i)[-+]?(1\.[#$]\w*(e[-+]\d+)?|nan\(\w*\))")  # -1.#IND00, -nan(ind)


def cut_off(detail: str) -> InputError:
    """The error for a file that ends early."""
    return InputError(f"The file is cut off: {detail}. Copy or export it again.")


def as_utf8(data: bytes) -> bytes:
    """Remove a byte-order mark, and recode UTF-16 or UTF-32 text. Other data pass unchanged."""
    encoding = next((name[:6] for name in _WIDE if data.startswith("\ufeff".encode(name))), None)
    for name, unmarked in (("utf-16-le", rb"([\t-~]\0){64}"), ("utf-16-be", rb"(\0[\t-~]){64}")):
        encoding = encoding or (name if re.match(unmarked, data) else None)
    if encoding is None:
        return data.removeprefix(codecs.BOM_UTF8)
    recoded = data.decode(encoding, errors="replace").encode()
    return re.sub(rb"^(\s*<\?xml[^>]*?)\s+encoding=\S+?[\"']", rb"\1", recoded, count=1)


def plain_lines(data: bytes) -> bytes:
    """Text with LF line ends, ordinary spaces and no ``#`` comments. Line numbers are kept."""
    text = data.rstrip(b"\0\x1a").replace(b"\r\r\n", b"\n").replace(b"\r\n", b"\n")
    text = text.replace(b"\r", b"\n")
    if not text.isascii():
        for character, plain in _LOOKALIKES.items():
            text = text.replace(character.encode(), plain)
    return re.sub(rb"#(?<!\d\.#).*", b"", text)  # the # of 1.#INF starts no comment


def filled_lines(text: bytes) -> list[bytes]:
    """The lines that are not blank."""
    return list(filter(bytes.strip, text.split(b"\n")))


def bad_line(text: bytes, row: bytes, problem: str) -> InputError:
    """The error for ``row``, the whole or the end of a line of ``text``."""
    found = re.search(rb"(?m)^[ \t]*(?:[a-zA-Z]+[ \t]+)?" + re.escape(row) + rb"$", text)
    if found is None:
        return InputError(f"The line {_shown(row)} {problem}.")
    number = text.count(b"\n", 0, found.start()) + 1
    if found.end() == len(text):
        return cut_off(f"it ends in the middle of line {number}")
    return InputError(f"Line {number}, {_shown(found[0])}, {problem}.")


def _shown(raw: bytes) -> str:
    return repr(raw.strip()[:60].decode(errors="replace"))


def numbers(words: list[bytes], text: bytes) -> np.ndarray:
    """Convert words of ``text`` to float64, or raise an ``InputError`` that names the line."""
    if b"_" not in b"".join(words):  # Python would read 1_0 as ten
        with suppress(ValueError):
            return np.fromiter(map(float, words), dtype=np.float64, count=len(words))
    return np.array([_number(word, text) for word in words])


def _number(word: bytes, text: bytes) -> float:
    """Also read Fortran's 1.5D+02, and the spellings of NaN and infinity on Windows, as NaN."""
    with suppress(ValueError):
        return float(word.lower().replace(b"d", b"e").replace(b"_", b"?"))
    if _WINDOWS_NAN.fullmatch(word):
        return np.nan
    problem = f"has {_shown(word)} where a number should be"
    if re.fullmatch(rb"[-+]?\d+,\d+([eE][-+]?\d+)?", word):
        problem += "; write decimals with a point, not a comma"
    found = re.search(rb"(?<!\S)" + re.escape(word) + rb"(?!\S).*", text)
    if found is None:
        raise InputError(f"The file {problem}.")
    raise bad_line(text, text[text.rfind(b"\n", 0, found.start()) + 1 : found.end()], problem)


class Rows:
    """Lines of numbers: ``values`` end to end, and each line's ``starts`` and ``widths``."""

    def __init__(self, lines: list[bytes], text: bytes) -> None:
        self._lines, self._text = lines, text
        self.values = numbers(b" ".join(lines).split(), text)
        self.widths = np.fromiter(map(len, map(bytes.split, lines)), np.int64, len(lines))
        self.starts = np.cumsum(self.widths) - self.widths

    def require(self, good: np.ndarray, problem: str) -> None:
        """Raise an ``InputError`` for the first line that is not ``good``."""
        if not good.all():
            raise bad_line(self._text, self._lines[int(np.argmin(good))], problem)

    def numbered(self, width: int) -> bool:
        """Whether the lines lead with their own numbers, before ``width`` others."""
        return bool((self.widths > width).all() and (np.diff(self.values[self.starts]) == 1).all())

    def table(self, width: int, record: str) -> np.ndarray:
        """The lines as an (n, width) array."""
        self.require(self.widths == width, f"should have {counted(width, 'number')} for {record}")
        return self.values.reshape(-1, width)

    def points(self, skip: int = 0) -> np.ndarray:
        """The three numbers after the first ``skip`` of each line, (n, 3)."""
        self.require(self.widths >= skip + 3, "has fewer than the three coordinates of a vertex")
        points = self.values[self.starts[:, None] + skip + np.arange(3)]
        if not (finite := np.isfinite(points).all(axis=1)).all():
            vertex = f"vertex {np.argmin(finite)} (counting from 0)"
            self.require(finite, f"has a coordinate that is not finite, in {vertex}")
        return points
