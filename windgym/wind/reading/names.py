"""What a column's header says it holds, in English, Spanish and German and in any letter case."""

import enum
import re

from windgym.wind.reading.table import Column
from windgym.wind.reading.units import SPEED_UNITS, fold, is_other_unit


class Role(enum.Enum):
    WIND_SPEED = "a wind speed"
    SPEED = "a speed"
    DEVIATION = "a standard deviation"
    DIRECTION = "a direction"
    TIME = "a time"
    COUNTER = "a row number"
    OTHER = "something other than the mean wind speed"
    UNKNOWN = "unknown"


_DEVIATION = re.compile(
    r"st(?:andard|d)? ?dev\w*|standardabw\w*|std(?:abw)?|sdev|sd\b|sigma"
    r"|desv\w*(?: (?:tip|est)\w+)?"
)
_MEAN = re.compile(r"avg|average|mean|\bmedi[ao]\b|\bprom\w*|mittel\w*|wvt")
_PERIOD = re.compile(r"(?<!\d)(?:1|2|5|10|15|30|60) ?min\w*")
_UNIT = re.compile(
    rf"(?<= )(?:in |en )?(?:{'|'.join(u.spellings for u in SPEED_UNITS.values())})( 1)?$"
)
_NOT_THE_MEAN = re.compile(
    r"max|min(?:im\w+)?\b|\bmin(?!ut)|gust|racha|rafaga|\bboe?(?:en|n)?\b|windbo|spitze|peak|\bvar\b"
    r"|varian|\bti\b|turbulen|flag|\bq[cn]\b|quali|status|diag|vert|shear|error|chill|power|\bcov"
)
_DIRECTION = re.compile(r"dir|richtung|rumbo|\bwd(?![a-z])|^dd(?![a-z])")
_WIND_SPEED = re.compile(
    r"wi?nd ?(?:\d ?)?(?:sp|vel|gesch)|(?:veloc\w*|vel|v) (?:\w+ ){0,2}viento|anemo"
    r"|\b(?:ws|wspd|wv|wg|vv|ff|v ?wind|v ?w)(?![a-z])|^(?:wind|viento)(?: ?\d+ ?m?)?$"
)
_MACHINE = re.compile(
    r"rot|gen|shaft|\beje\b|rpm|omega|tip|yaw|nacelle|gondel|pitch|blade|drehzahl|giro|angular"
    r"|motor|turbin|sound|sonido|schall|fan|vehicle|ground|\b[hl]ss\b"
)
_SPEED = re.compile(r"speed|spd|veloc|\bvel\b|geschw|^(?:u|ux|v)(?: ?(?:\d+ ?m?|hub))?$")
_TIME = re.compile(
    r"time|date|stamp|fecha|hora|tiempo|zeit|datum|elapsed|epoch|^t$"
    r"|^(?:s|sec|secs|seconds?|segundos?|sekunden?|ms|millis\w*|minut\w+|hours?|stunden?)$"
)
_COUNTER = re.compile(r"^(?:record|index|sample|row|id|n|no|nr|unnamed.*|muestra|)$")
_HEIGHT = re.compile(r"(\d+(?:[.,]\d+)?)[ _]?m(?!in|ax|ean|ph|/s)", re.IGNORECASE)
_FIRST_COMPONENTS = (
    (re.compile(r"(?<![a-z])u(?![a-z])"), "v"),
    (re.compile(r"(?<![a-z])((?:u|v|vel|wind|speed) ?)x(?![a-z])"), r"\1y"),
)


def stem(column: Column) -> str:
    """Return what related columns share: the name without its unit and statistic."""
    name = _UNIT.sub("", _PERIOD.sub("", fold(column.bare_name)))
    return " ".join(_MEAN.sub(" ", _DEVIATION.sub(" ", name)).split())


def role(column: Column) -> Role:
    """Return what a column holds, going by its header."""
    header = _PERIOD.sub("", fold(" ".join([column.name, *column.details])))
    name = stem(column)
    found = _role_by_name(name) if column.is_named else Role.UNKNOWN
    # After a time, "min" is its unit.
    if _NOT_THE_MEAN.search(header.replace("min", "") if found is Role.TIME else header):
        return Role.OTHER
    if _DEVIATION.search(header):
        is_of_speed = not name or found in (Role.WIND_SPEED, Role.SPEED)
        return Role.DEVIATION if is_of_speed else Role.OTHER
    if found is not Role.DIRECTION and any(map(is_other_unit, column.labels)):
        return Role.OTHER
    return found


def _role_by_name(name: str) -> Role:
    is_machine = _MACHINE.search(name)
    if _DIRECTION.search(name):
        return Role.OTHER if is_machine and "wind" not in name else Role.DIRECTION
    if _WIND_SPEED.search(name):
        return Role.WIND_SPEED
    if is_machine:
        return Role.OTHER
    for pattern, found in ((_SPEED, Role.SPEED), (_TIME, Role.TIME), (_COUNTER, Role.COUNTER)):
        if pattern.search(name):
            return found
    return Role.UNKNOWN


def height(column: Column) -> float | None:
    """Return the height that a name such as Spd80mN states, in m."""
    match = _HEIGHT.search(column.name)
    return float(match[1].replace(",", ".")) if match else None


def second_component(column: Column) -> str | None:
    """Return the stem that v has, if this column is named like the component u."""
    for pattern, replacement in _FIRST_COMPONENTS:
        name, count = pattern.subn(replacement, stem(column), count=1)
        if count:
            return name
    return None
