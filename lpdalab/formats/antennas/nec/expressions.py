"""The arithmetic of 4nec2's SY cards. All of it is in floats, so the work is in proportion to the text."""

import math
import re
from collections.abc import Callable, Mapping

from lpdalab.errors import InputError, suggest

MAX_DEPTH = 50
NUMBER = r"(?:\d+(?:\.\d*)?|\.\d+)(?:[ed][-+]?\d+)?"
UNITS = {
    "mm": 1e-3,
    "cm": 1e-2,
    "m": 1.0,
    "in": 0.0254,
    "ft": 0.3048,
    "pf": 1e-12,
    "nf": 1e-9,
    "uf": 1e-6,
    "nh": 1e-9,
    "uh": 1e-6,
    "mh": 1e-3,
}
_CONSTANTS = {"pi": math.pi, **UNITS}
_FUNCTIONS: dict[str, Callable[..., float]] = {
    "sin": lambda deg: math.sin(math.radians(deg)),
    "cos": lambda deg: math.cos(math.radians(deg)),
    "tan": lambda deg: math.tan(math.radians(deg)),
    **dict.fromkeys(("atn", "atan"), lambda x: math.degrees(math.atan(x))),
    **dict.fromkeys(("sqr", "sqrt"), math.sqrt),
    "exp": math.exp,
    "log": lambda x: math.log(x),
    "log10": math.log10,
    "abs": abs,
    "sgn": lambda x: (x > 0) - (x < 0),
    "int": lambda x: math.copysign(math.floor(abs(x) + 0.5), x),
    "fix": math.trunc,
    "mod": math.fmod,
    "max": max,
    "min": min,
}
_TOKEN = re.compile(rf"{NUMBER}|#\d+|\w+|\S")
_GAUGE = re.compile(r"(?:#|awg_)([0-9]{1,4})")


def evaluate(text: str, symbols: Mapping[str, float]) -> float:
    """The value of an expression. `symbols` has its names in lower case; angles are in degrees."""
    parser = _Parser(_TOKEN.findall(text.lower().replace("µ", "u").replace("μ", "u")), symbols)
    try:
        value = parser.sum(0)
        if parser.tokens:
            raise InputError(f'"{parser.tokens[-1]}" is out of place.')
        return _finite(value)
    except InputError as error:
        problem = str(error)
    except ZeroDivisionError:
        problem = "it divides by zero."
    except (OverflowError, ValueError):
        problem = "it has no finite, real value."
    raise InputError(f'"{text if len(text) <= 60 else text[:57] + "..."}" cannot be worked out: {problem}')


def _finite(value: float) -> float:
    if not math.isfinite(value):
        raise OverflowError
    return float(value)


class _Parser:
    def __init__(self, tokens: list[str], symbols: Mapping[str, float]) -> None:
        self.tokens = tokens[::-1]
        self.symbols = symbols

    def _take(self, *wanted: str) -> str | None:
        return self.tokens.pop() if self.tokens and self.tokens[-1] in wanted else None

    def sum(self, depth: int) -> float:
        value = self._product(depth)
        while sign := self._take("+", "-"):
            value += self._product(depth) * (1 if sign == "+" else -1)
        return _finite(value)

    def _product(self, depth: int) -> float:
        value = self._signed(depth)
        while operator := self._take("*", "/"):
            factor = self._signed(depth)
            value = value * factor if operator == "*" else value / factor
        return value

    def _signed(self, depth: int) -> float:
        """A power binds more tightly than a sign: -2^2 is -4."""
        if depth > MAX_DEPTH:
            raise InputError(f"it is nested more than {MAX_DEPTH} deep.")
        if sign := self._take("+", "-"):
            return self._signed(depth + 1) * (1 if sign == "+" else -1)
        value = self._atom(depth)
        if unit := self._take(*UNITS):
            value *= UNITS[unit]
        return math.pow(value, self._signed(depth + 1)) if self._take("^") else value

    def _atom(self, depth: int) -> float:
        if not self.tokens:
            raise InputError("it ends too soon.")
        token = self.tokens.pop()
        if token == "(":
            return self._closed(self.sum(depth + 1))
        if re.fullmatch(NUMBER, token):
            return _finite(float(token.replace("d", "e")))
        if token in _FUNCTIONS and self._take("("):
            return self._call(token, depth + 1)
        for known in (self.symbols, _CONSTANTS):
            if token in known:
                return known[token]
        if gauge := _GAUGE.fullmatch(token):
            return _gauge_radius_m(gauge[1])
        if not token.isidentifier():
            raise InputError(f'"{token}" is out of place.')
        if self._take("("):
            raise InputError(f'there is no function "{token[:40]}". {suggest(token[:40], _FUNCTIONS)}')
        raise InputError(f'"{token[:40]}" is not defined. Define it on an SY card above.')

    def _call(self, name: str, depth: int) -> float:
        arguments = [self.sum(depth)]
        while self._take(","):
            arguments.append(self.sum(depth))
        wanted = 2 if name in ("mod", "max", "min") else 1
        if len(arguments) != wanted:
            raise InputError(f"{name} takes {wanted} value{'s' * (wanted - 1)}.")
        return self._closed(_finite(_FUNCTIONS[name](*arguments)))

    def _closed(self, value: float) -> float:
        if not self._take(")"):
            raise InputError("a bracket is not closed.")
        return value


def _gauge_radius_m(digits: str) -> float:
    """American wire gauge, where each further 0 of 00, 000 and 0000 is one size up."""
    number = int(digits) or 1 - len(digits)
    return 0.127e-3 / 2 * math.pow(92, (36 - number) / 39)
