"""Lengths as builders write them: 289, 28,9 cm, 11 3/8", 3' 4"."""

import re
import unicodedata

METRES = {"mm": 1e-3, "cm": 1e-2, "m": 1.0, "in": 0.0254, "ft": 0.3048}
WAVES = "wavelengths"
# The first that matches wins: "length in mm" is not in inches.
_UNITS = {
    "mm": r"mm|mill?imet\w+",
    "cm": r"cm|[cz]entimet\w+",
    "m": r"m|met(?:er|re|ro)s?",
    "ft": r"ft|feet|foot",
    WAVES: r"λ|lambda|wl|wavelengths?",
    "in": r"inch(?:es)?|zoll|pol(?:egadas?)?|in(?! +[a-z])",
}
_MARKS = str.maketrans({"″": '"', "”": '"', "′": "'", "’": "'", "⁄": "/", "−": "-", "_": " "})
_SIZE = re.compile(
    r"(?:ø|⌀|dia\.?)? ?(?P<sign>[-+]?)(?:(?P<feet>\d+) ?(?:'|ft) ?-? ?(?=\d))?"
    r"(?:(?:(?P<whole>\d+)[ -])?(?P<over>\d+)/(?P<under>[1-9]\d*)|(?P<number>(?:\d+[.,]?\d*|[.,]\d+)(?:e[-+]?\d\d?)?))"
    r" ?(?P<unit>[^\d.,/ ]*)\.?"
)


def plain(text: str) -> str:
    """In lower case, without accents, and with ⅜ as 3/8."""
    text = re.sub(r"(?<=\d)(?=[¼-¾⅐-⅞])", " ", re.sub(r"(?<=[a-z]{3})(?=[A-Z])", " ", text[:300])).translate(_MARKS)
    text = "".join(one for one in unicodedata.normalize("NFKD", text) if not unicodedata.combining(one))
    return " ".join(text.translate(_MARKS).lower().split())


def says(text: str, words: str) -> bool:
    return bool(re.search(rf"(?<![^\W\d])(?:{words})(?![^\W\d])", text))


def unit_in(text: str) -> str | None:
    return next((unit for unit, words in _UNITS.items() if says(text, words)), "in" if '"' in text else None)


def size_of(cell: str, thousands: str = "") -> tuple[float, str | None] | None:
    """The number and its own unit, if it has one; None for anything else. `thousands` is a mark that groups digits."""
    text = re.sub(r"^(\d{1,2})[ '](\d{3})(?!\d|/)", r"\1\2", plain(cell))
    text = re.sub(r"^(\d{1,2})(?:,(\d{3})(?=\.)|\.(\d{3})(?=,))", r"\1\2\3", text)
    if thousands:
        text = re.sub(rf"^(\d{{1,2}})[{thousands}](\d{{3}})(?!\d)", r"\1\2", text)
    if len(text) > 40 or not (size := _SIZE.fullmatch(text)):
        return None
    unit = {"'": "ft", "''": "in"}.get(size["unit"]) or unit_in(size["unit"])
    if (size["unit"] and not unit) or (size["feet"] and unit not in (None, "in")):
        return None
    value = float(size["number"].replace(",", ".")) if size["number"] else int(size["over"]) / int(size["under"])
    value += int(size["whole"] or 0) + 12 * int(size["feet"] or 0)
    return -value if size["sign"] == "-" else value, "in" if size["feet"] else unit
