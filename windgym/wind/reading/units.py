"""Units, as headers spell them in English, Spanish and German."""

import re
import unicodedata
from typing import NamedTuple


class Unit(NamedTuple):
    size: float
    """In m/s or s."""
    spellings: str
    """A pattern for folded text, in which "km/h" reads "km h"."""


_PER = " ?(?:per|por|pro|p)? ?"
_SECOND = r"(?:s|secs?|seconds?|seg|segundos?|sek|sekunden?)"
_HOUR = r"(?:h|hrs?|hours?|horas?|stunden?)"

# The longer names come first, since "kilometres per hour" holds "metres".
SPEED_UNITS = {
    "km/h": Unit(1 / 3.6, rf"(?:km|kilomet(?:er|re|ro)s?){_PER}{_HOUR}|kph"),
    "mph": Unit(0.44704, rf"mp ?h|(?:mi|miles?|millas|meilen){_PER}{_HOUR}"),
    "knots": Unit(1852 / 3600, r"kn|kts?|knots?|knoten|nudos?"),
    "ft/s": Unit(0.3048, rf"fps|(?:ft|feet){_PER}{_SECOND}"),
    "cm/s": Unit(0.01, rf"cm{_PER}{_SECOND}"),
    "dm/s": Unit(0.1, rf"dm{_PER}{_SECOND}"),
    "mm/s": Unit(0.001, "mm s"),
    "m/s": Unit(1.0, rf"(?:m|met(?:er|re|ro)s?){_PER}{_SECOND}"),
}
TIME_UNITS = {
    "ms": Unit(1e-3, r"ms|msec|millis|mill?ise[cgk]\w+"),
    "ns": Unit(1e-9, r"ns|nanose[cgk]\w+"),
    "us": Unit(1e-6, r"[uμ]s|mi[ck]rose[cgk]\w+"),
    "s": Unit(1.0, _SECOND),
    "min": Unit(60.0, r"mins?|minut\w+"),
    "h": Unit(3600.0, _HOUR),
    "d": Unit(86400.0, r"d|days?|dias?|tage?"),
}

_POINTS = "N NNE NE ENE E ESE SE SSE S SSW SW WSW W WNW NW NNW"
COMPASS = {point: 22.5 * place for place, point in enumerate(_POINTS.split())}
"""Degrees, by the point of the compass."""

_ANGLE_UNITS = re.compile(
    r"^(?:[°º]|deg(?:rees?)?|grad\w*|rad(?:ians?)?)"
    r"(?:[ _,]*(?:[tnm]|(?:true|mag|north|from|clock).*))?$"
)
_OTHER_UNITS = re.compile(
    r"[°º%]|^(?:deg\w*|grad\w*|rad|rad/s|rpm|u/min|1/min|hz|[km]?[wva]|volts?|[ckf]|celsius"
    r"|[hk]?pa|mbar|mm|db|k?n[ ·*-]?m|k?wh?[ /]m.*|.*/s\^?[2²]|.*s(?:\*\*|\^)?-2)$"
)
_FORCE = re.compile(r"(?<![A-Za-z])[kM]N(?![a-z])")
_SCALES = {
    0.1: r"(?<![\d.,])(?:0?[.,]10?|1/10|1e-0?1|10\^-1)(?![\d.,])"
    r"|tenths?|zehntel|d[eé]cimas|dixi[eè]mes",
    0.01: r"(?<![\d.,])(?:0?[.,]01|1/100|1e-0?2|10\^-2)(?![\d.,])|hundredths?",
}
_FACTOR = re.compile(
    r"(?:(?<![a-z*])[x*\N{MULTIPLICATION SIGN}]|(?<=[sh])\s?[*/]"
    r"|times|scaled?(?: by)?)\s?10+(?![\d.]|\s?m)"
    r"|(?<![\d.])10+\s?[x*\N{MULTIPLICATION SIGN}]|^[\d.,]+\s?(?:m/s|km/h|k[nt])",
    re.IGNORECASE,
)


class SpeedUnit(NamedTuple):
    """What one count of a column is: `scale` times a key of `SPEED_UNITS`."""

    name: str
    scale: float = 1.0

    @property
    def size(self) -> float:
        """In m/s."""
        return self.scale * SPEED_UNITS[self.name].size

    def __str__(self) -> str:
        return self.name if self.scale == 1 else f"{self.scale:g} {self.name}"


def fold(text: str) -> str:
    """Return `text` in lower case, without accents, and with one space for all punctuation."""
    letters = (c for c in unicodedata.normalize("NFKD", text) if not unicodedata.combining(c))
    return re.sub(r"[\W_]+", " ", "".join(letters).lower()).strip()


def _find(units: dict[str, Unit], text: str) -> str | None:
    folded = fold(text)
    for name, unit in units.items():
        if re.search(rf"(?<![a-z])(?:{unit.spellings})(?![a-z])", folded):
            return name
    return None


def find_speed_unit(text: str) -> str | None:
    """Return the key in `SPEED_UNITS` of the unit that `text` mentions."""
    return _find(SPEED_UNITS, _FORCE.sub(" ", text))


def find_scale(text: str) -> float | None:
    """Return the fraction of a speed's unit that `text` states, as in "0.1 m/s"."""
    for scale, pattern in _SCALES.items():
        for match in re.finditer(pattern, text, re.IGNORECASE):
            before, after = text[: match.start()], text[match.end() :]
            follows = re.search(r"/[sh]\s?[x*]\s?$", before) or not (before + after).strip("()[] ")
            if follows or find_speed_unit(re.sub(r"^\W*(?:of an? |of |de )", "", after)[:18]):
                return scale
    return None


def has_factor(text: str) -> bool:
    """Return whether `text` has a factor such as "m/s * 10", which may apply either way."""
    return bool(_FACTOR.search(text.strip("()[] ")))


def is_angle_unit(text: str) -> bool:
    return bool(_ANGLE_UNITS.search(text.strip("()[] ").lower()))


def find_time_unit(text: str) -> str | None:
    """Return the key in `TIME_UNITS` of the unit that `text` mentions."""
    return _find(TIME_UNITS, text)


def is_other_unit(text: str) -> bool:
    """Return whether `text` is the unit of something that is not a speed, such as rpm."""
    return bool(_OTHER_UNITS.search(text.strip("()[] ").lower()) or _FORCE.search(text))


def is_unconvertible(text: str) -> bool:
    """Return whether `text` is a unit, but none of `SPEED_UNITS`."""
    is_unit = is_other_unit(text) or re.search(r"[^\W\d]/\w|bft|beaufort", text, re.IGNORECASE)
    return bool(is_unit) and not find_speed_unit(text)
