"""Numbers and angles as people type them. What cannot be read raises ValueError with the rest of a sentence."""

import math
import re
from collections.abc import Iterable

_PLAIN = re.compile(r"[+-]?(?:\d+(?:\.\d*)?|\.\d+)(?:[eE][+-]?\d{1,3})?")
_EITHER_MARK = re.compile(r"[+-]?[1-9]\d{0,2}([.,])\d{3}")
_DECIMAL = re.compile(r"[+-]?(?:[\d' ,]+(?=\.)|[\d' .]+(?=,))([.,])\d+")
_GROUPED = re.compile(r"[+-]?[1-9]\d{0,2}([ '.,])\d{3}(?:\1\d{3})*(?:(?!\1)[.,]\d+)?")
_TYPOGRAPHY = str.maketrans(
    {"\u2212": "-", "\u2013": "-", "\xa0": " ", "\u2009": " ", "\u202f": " ", "\xba": "°", "\u02da": "°"}
    | {chr(wide): chr(wide - 0xFEE0) for wide in range(0xFF01, 0xFF5F)}
    | dict.fromkeys("\u2018\u2019\u2032\xb4", "'")
    | dict.fromkeys("\u201c\u201d\u2033", '"')
)
_PART = r"(\d{1,3}(?:\.\d+)?)"
_ANGLE = re.compile(
    rf"([NSEW]?) ?([+-]?){_PART}(?:(?: ?[°D:-] ?| ){_PART}(?:(?: ?['M:-] ?| ){_PART} ?(?:\"|'')?| ?['M])?| ?°)?"
    r" ?([NSEW]?)"
)
_LONGEST = 64


class ExactNumber(str):
    """A number from a format with types, whose point is certainly a decimal point."""

    __slots__ = ()

    def strip(self, _chars: str | None = None, /) -> "ExactNumber":
        return self


def as_cell(value: object) -> str:
    """A typed value as a table's cell."""
    if isinstance(value, float):
        return ExactNumber(repr(value).removesuffix(".0"))
    return "" if value is None or isinstance(value, list | dict) else str(value)


def decimal_marks(cells: Iterable[str]) -> set[str]:
    """The decimal marks that these cells prove to be in use."""
    cells = (split_unit(cell)[0] for cell in cells)
    typed = (cell for cell in cells if not isinstance(cell, ExactNumber) and not _EITHER_MARK.fullmatch(_tidy(cell)))
    return {match[1] for cell in typed if (match := _DECIMAL.fullmatch(_tidy(cell)))}


def number(cell: str, decimal: str | None) -> float:
    """`decimal` settles a value such as 1,234 or 1.234, whose mark might group thousands."""
    text = _tidy(cell)
    if (either := _EITHER_MARK.fullmatch(text)) and not isinstance(cell, ExactNumber):
        if decimal is None:
            raise ValueError("may have a decimal mark or a thousands mark; give --decimal point or --decimal comma")
        text = text.replace(either[1], "." if either[1] == decimal else "")
    elif not _PLAIN.fullmatch(text):
        grouped = _GROUPED.fullmatch(text)
        text = (text.replace(grouped[1], "") if grouped else text).replace(",", ".")
    if not _PLAIN.fullmatch(text) or not math.isfinite(value := float(text)):
        raise ValueError("is not a number")
    return value


def split_unit(cell: str) -> tuple[str, str]:
    """A cell such as "612 m" as its number and its unit. One without a unit is returned as it is."""
    match = re.fullmatch(r"(.*\d) ?([^\W\d_]\D*|')", _tidy(cell))
    return (match[1], match[2]) if match else (cell, "")


def angle(cell: str) -> tuple[float, str]:
    """Signed degrees, and the hemisphere's letter if the cell has one."""
    text = _tidy(cell).replace(",", ".")
    if _PLAIN.fullmatch(text):
        return float(text), ""
    # In 35d21m36s the s stands for seconds, not for south.
    text = re.sub(r"(m ?[\d.]+)s", r'\1"', " ".join(text.split())).upper()
    if match := _ANGLE.fullmatch(text):
        before, sign, *parts, after = match.groups()
        letter, (degrees, *sixtieths) = before + after, [part for part in parts if part]
        whole = not any("." in part for part in [degrees, *sixtieths][:-1])
        # Without a letter, 12-03-24 is more likely a date.
        dated = not letter and "-" in text[1:]
        if whole and not dated and len(letter) < 2 and all(float(part) < 60 for part in sixtieths):
            negative = sign == "-" or letter in ("S", "W")
            if sign + letter in ("-N", "-E", "+S", "+W"):
                raise ValueError("has a sign and a letter that disagree; keep one")
            value = float(degrees) + sum(float(part) / 60**power for power, part in enumerate(sixtieths, 1))
            return -value if negative else value, letter
    raise ValueError("is not an angle such as -35.36, 35.36 S or 35°21'36\"S")


def coordinate(cell: str) -> float | None:
    """The rough value of a cell that could be a coordinate of any sort, for telling columns apart."""
    # These are ids, such as s1 and N001, far more often than whole degrees.
    if re.fullmatch(r"[A-Za-z] ?-?\d+(?:-\d+)?|\d+[A-Za-z]|0\d+", cell):
        return None
    try:
        return angle(cell)[0]
    except ValueError:
        try:
            return number(cell, ".")
        except ValueError:
            return None


def _tidy(cell: str) -> str:
    """An apostrophe in front is how a spreadsheet keeps a value as text."""
    if len(cell) > _LONGEST:
        return ""
    return (cell if cell.isascii() else cell.translate(_TYPOGRAPHY)).removeprefix("'")
