"""What a column's heading says, in English, Portuguese and the common words of a few other languages."""

import re
import unicodedata
from collections.abc import Callable
from dataclasses import dataclass
from functools import lru_cache

from lpdalab.units import HZ_PER_UNIT

# The first that matches wins. A name is also the ending of a column's name.
_UNITS = {
    "dbuv_per_m": r"db ?uv ?/ ?m",
    "dbua_per_m": r"db ?ua ?/ ?m",
    "dbm_per_hz": r"dbm ?/ ?hz",
    "db_per_100_m": r"db ?/ ?100 ?m",
    "db_per_100_ft": r"db ?/ ?100 ?(?:ft|feet)",
    "db_per_m": r"db ?1? ?/ ?m|db ?m\^?-1",
    "dbuv": r"db ?uv",
    "dbua": r"db ?ua",
    "dbmv": r"dbmv",
    "dbm": r"dbmw?",
    "dbw": r"dbw",
    "dbv": r"dbv",
    "dbi": r"dbic?",
    "dbd": r"dbd",
    "db": r"db(?:fs|c|r)?",
    "uv_per_m": r"uv ?/ ?m",
    "mv_per_m": r"mv ?/ ?m",
    "v_per_m": r"v ?/ ?m",
    **{unit: unit for unit in HZ_PER_UNIT},
    "deg": r"deg(?:rees?|s)?|graus?|grados?|grad|degres?|度",
    "rad": r"rad(?:ians?|ianos?)?",
    "ohm": r"ohms?",
    "mv": r"mv",
    "uv": r"uv",
    "mw": r"mw",
    "uw": r"uw",
    "nw": r"nw",
    "v": r"volts?",
    "w": r"watts?",
    "linear": r"lin(?:ear)?|[um]a",
}
_ALONE = {"v": "v", "w": "w", "u": "linear", "s": "s", "m": "m", "%": "percent", "o": "deg"}  # units only in brackets
_QUANTITIES = {
    "shift": r"^(?:antenna|aut|source|probe|[rt]x) ?(?:shift |offset )?d?[xyz](?: shift| offset)?(?: [cm]?m)*$",
    "placing": r"^(?:placing|placement|colocacao)(?: no| nr| number| #)?$",
    "other": r"delta|margin|margem|residual|err(?:or|o)|sd|std|stdev|snr|sigma|desvio|uncertainty|incerteza"
    r"|spread|doubt|[rv]bw"
    r"|background|noise|ruido|fundo|time(?:stamp)?|tempo|hora|date|temp(?:erature|eratura)?|generator|gerador|target"
    r"|distance|distancia|height|altura|ampcor|comments?|notes?|obs|delay|span|points|ax(?:ial)?\.? ?ratio",
    "phase": r"phase|fase|pha?s?|arg|相位",
    "swr": r"v?swr|r?oe|roev|tos|ros|coe|rote|ксв|驻波比?",
    "return_loss": r"return ?loss|rl|perdas? (?:de|por) retorno",
    "antenna_factor": r"af|acf|ant(?:enna)?\.? ?factor|fa[ck]?tor d[ea] antena|k ?-?fa[ck]tor|antennenfaktor|fa",
    "limit": r"limite?s?|grenzwert",
    "loss": r"loss(?:es)?|att(?:en|n|enuation)?|atenuac(?:ao|ion)|perdas?|perdidas?|il|dampfung",
    "polarization": r"(?<!co-)(?<!co )(?<!x-)(?<!cross )(?<!cross-)pol(?:ari[sz]ation|arizacao|arizacion)?",
    "gain": r"gain|ganho|ganancia|gewinn|directivity|diretividade|增益",
    "level": r"levels?|nivel|pegel|power|pwr|pot(?:encia)?|ampl?(?:itude|itud)?|mag(?:nitude)?|rssi|signal|sinal|senal"
    r"|field|campo|volt(?:age)?|tensao|intensi(?:ty|dade)|reading|leitura|medid[ao]|measured|received|recebid[ao]"
    r"|trace|peak|pk|qpd?|avg?|average|strength|p ?rx?|rx|abs|电平|功率|幅度|уровень",
    "freq": r"fre[qck]\w*|messfrequenz|czestotliw\w*|frq|f|fr|stimulus|频率|周波数|частота",
    "angle": r"angles?|a?ngulos?|ang|az(?:im(?:uth?e?)?)?|el(?:ev(?:ation|acao)?)?|theta|teta|zenith|phi|θ|φ"
    r"|bearing|heading|direction|direcao|rotation|rotacao|position|posicao|winkel"
    r"|(?:scan|step|roll) axis|turntable|角度|方位角?|угол",
    "plane": r"planes?|planos?|cut|corte|ebene",
    "repeat": r"repeat|repetition|repeticao|sweep|run|trial|pass|ensaio|varredura|medicao",
    "index": r"index|idx|indice|no|nr|num|n|#|id|point|ponto|sample|amostra|sig|trc|row|step",
}


def _words(pattern: str) -> re.Pattern[str]:
    return re.compile(rf"(?<![a-z])(?:{pattern})(?![a-z])")


_UNIT_PATTERNS = {name: _words(pattern) for name, pattern in _UNITS.items()}
_QUANTITY_PATTERNS = {name: _words(pattern) for name, pattern in _QUANTITIES.items()}
_FREQUENCY = re.compile(r"(?<![\d.,])(\d+(?:[.,]\d+)?) ?([kmg]?hz)(?![a-z])")
_BARE_NUMBER = re.compile(r"(?:^|[ =@])(\d+(?:[.,]\d+)?(?:e\+?\d+)?)$")
_PLANE = _words(r"([eh])[- ]?(?:plane?|cut|ebene)|(?:plane|plano|corte)[- :=]*([eh])")
FIXED = re.compile(r"(?i)[ -]*\b(freq|phi|theta) ?= ?'(-?\d{1,12}(?:\.\d+)?) ?([a-z]*) ?'")  # HFSS's "- Phi='90deg'"
# The solvers' spellings, and the words for them here.
_SOLVERS: tuple[tuple[str, str | Callable[[re.Match[str]], str]], ...] = (
    (r"\b[SZ]t?\(([\w:.]+),([\w:.]+)\)|\b[SZ](\d),(\d)", lambda found: _parameter(found)),
    (r"(?:Peak|Realized|System)*(?:Gain|Dir)(Total|Theta|Phi|[LR]HCP|L3[XY]|[XYZ])\b", r"gain \1"),
    (r"\b(?-i:rE)(Total|Theta|Phi|[LR]HCP|L3[XY]|[XYZ])\b", r"field \1"),
    (r"^Abs\((?:Grlz|Gain|Dir\.?) *\)", "total gain"),
    (r"^Abs\([EVF] *\)", "total field"),
    (r"\bc?ang_(deg|rad)\w*", r"phase \1"),
    (r"\bdB(?:10|20)(normalize)?", r"dB \1"),
    (r"\)_\d+", ")"),
)
_POLARIZATION = _words(r"([hv])(?:or\w*|ert\w*)?[- .]*pol\w*|pol\w*[- .:=]*([hv])(?:or\w*|ert\w*)?")


@dataclass(frozen=True)
class Heading:
    text: str = ""
    words: str = ""
    """In lower case, without accents, the unit or a stated frequency."""
    quantity: str = ""
    unit: str = ""
    freq_hz: float | None = None
    number: float | None = None
    """A number without a unit at the end: a frequency, or the count of a repeat."""
    cut: tuple[str, float] | None = None
    """The angle that the column holds fixed, as in ("phi", 90)."""

    def says(self, pattern: str) -> bool:
        return bool(_words(pattern).search(self.words))

    @property
    def plane(self) -> str | None:
        return self.words if self.words in ("e", "h") else plane_in(self.words)

    @property
    def name(self) -> str:
        """As a column's name."""
        known = self.quantity in ("phase", "swr", "freq", "return_loss", "antenna_factor") and " " not in self.words
        stem = self.quantity if known else re.sub(r"\W+", "_", self.words).strip("_")
        return "_".join(filter(None, [stem, self.unit]))


def fold(text: str) -> str:
    """Text in the one spelling that the patterns here expect."""
    text = re.sub("[°º˚]", " deg ", re.sub("(?i)[µμ\ufffd](?=[vaw])", "u", text))
    text = re.sub(r"(?i)(db\(?)[?\x80-\uffff]{1,2}u?(?=v)", r"\1u", text)  # µ in another code page
    text = "".join(char for char in unicodedata.normalize("NFKD", text) if not unicodedata.combining(char))
    text = text.lower().replace("ω", " ohm ").replace("_", " ").replace(" per ", "/")
    text = re.sub(r"\bd b(?:u v|[mi])\b", lambda unit: unit[0].replace(" ", ""), text)  # "dBm" split at its capital
    return " ".join(text.split())


def plane_in(text: str, by_polarization: bool = True) -> str | None:
    """The plane that a title or a file's name states. Horizontal elements turned in azimuth give plane e."""
    if match := _PLANE.search(text := fold(text)):
        return match[1] or match[2]
    if by_polarization and (match := _POLARIZATION.search(text)):
        return "e" if (match[1] or match[2]) == "h" else "h"
    return None


def frequencies_in(text: str) -> list[float]:
    return [
        round(float(value.replace(",", ".")) * HZ_PER_UNIT[unit], 3) for value, unit in _FREQUENCY.findall(fold(text))
    ]


def _parameter(found: re.Match[str]) -> str:
    """S(1,1), St(feed,feed) and S1,1 as S11; an impedance as Z."""
    ports = [port.partition(":")[0] for port in found.groups() if port]
    numbers = "".join(ports) if re.fullmatch(r"\d\d", "".join(ports)) else "11" if ports[0] == ports[1] else "21"
    return f"S{numbers}" if found[0][0] in "Ss" else "Z" if numbers == "11" else "mutual"


@lru_cache(maxsize=4096)
def parse_heading(text: str) -> Heading:
    text = text.strip().lstrip("#%!/* ").strip()[:200] or text.strip()[:1]
    stated = frequencies_in(text)
    fixed = [(name.lower(), float(value)) for name, value, unit in FIXED.findall(text) if unit.lower() == "deg"]
    plain = FIXED.sub(" ", text.replace("（", "(").replace("）", ")"))
    for spelling, meaning in _SOLVERS:
        plain = re.sub(spelling, meaning, plain, flags=re.IGNORECASE)
    words, unit = _FREQUENCY.sub(" ", fold(plain)), ""
    if (alone := re.search(r"[(\[] ?([a-z%]) ?[)\]]", words)) and alone[1] in _ALONE:
        words, unit = words.replace(alone[0], " "), _ALONE[alone[1]]
    words = " ".join(re.sub(r"[()\[\]{}]", " ", words).split())
    for name, pattern in _UNIT_PATTERNS.items():
        if pattern.search(words):
            words, unit = pattern.sub(" ", words), name
            break
    words = re.sub(r" (?:in|em|en)$", "", " ".join(words.split()).strip(" ,;:/.-"))
    quantity = next((name for name, pattern in _QUANTITY_PATTERNS.items() if pattern.search(words)), "")
    bare = _BARE_NUMBER.search(words)
    number = float(bare[1].replace(",", ".")) if bare else None
    if quantity == "angle" and not unit and re.search(r"\b(?:re|real|im|imag\w*)\b|^e (?:theta|phi)", words):
        quantity = ""  # a part of the field
    if unit in HZ_PER_UNIT and quantity != "other":
        quantity = "freq"
    elif unit in ("deg", "rad") and re.search(r"s\d\d", words):
        quantity = "phase"
    elif unit in ("deg", "rad") and quantity not in ("phase", "polarization", "other") and not re.search(r"\d$", words):
        quantity = "angle" if quantity in ("", "angle", "index", "plane") else "phase"
    elif quantity in ("freq", "angle", "polarization", "plane", "repeat", "index") and (
        unit.startswith("db") or stated or number is not None or plane_in(words)
    ):
        quantity = ""  # "f = 500 MHz", "Sweep 2" and "E-plane" head levels
    return Heading(text, words, quantity, unit, stated[0] if stated else None, number, fixed[0] if fixed else None)


def is_unit(text: str) -> bool:
    heading = parse_heading(text)
    return bool(heading.unit) and not heading.words and heading.freq_hz is None
