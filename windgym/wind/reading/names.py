"""What a column's header claims that it holds. `evidence` holds the values against the claim."""

import enum
import functools
import re
from collections.abc import Sequence

from windgym.wind.reading.table import Column
from windgym.wind.reading.units import (
    SPEED_UNITS,
    find_speed_unit,
    fold,
    is_angle_unit,
    is_other_unit,
)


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
    r"st(?:andard|d)? ?dev\w*|standardabw\w*|std(?:abw)?|sdev|sd\b|sigma|dispers\w*|ecart type"
    r"|desv\w*(?: (?:tip|est)\w+)?"
)
_MEAN = re.compile(r"avg|average|\bave?\b|mean|\bmedi[ao]\b|\bprom\w*|mittel\w*|moy\w*|wvt")
_PERIOD = re.compile(r"(?<!\d)(?:1|2|5|10|15|30|60) ?min\w*")
_UNIT = re.compile(
    rf"(?<= )(?:in |en )?(?:{'|'.join(u.spellings for u in SPEED_UNITS.values())})( 1)?$"
)
_NOT_THE_MEAN = re.compile(
    r"max|min(?:im\w+)?\b|\bmin(?!ut)|gust|\bgst|racha|rafa[gl]|\bboe?(?:en|n)?\b|windbo|spitze"
    r"|peak|hoogste|laagste|\bvar\b|varian|\bti\b|turbulen|flag|\bq[cn]\b|quali|status|diag|vert"
    r"|shear|\berr|error|chill|power|\bcov|lateral|transvers|cross|upward|fluct|prime|\brms"
    r"|uncert|\bavail|\bcount|\bsource|\bdiff|\bbias|\b[cs]nr|friction|\bu ?star|accel|force|thrust"
    r"|radial|\blos\b"
)
_PRIMED = re.compile(r"(?<![a-z])[uvw]['\N{PRIME}\N{RIGHT SINGLE QUOTATION MARK}]", re.IGNORECASE)
_DIRECTION = re.compile(
    r"dir(?!ect(?!ion)|ekt|t|ett)|richt[ui]ng|rumbo|\bvane\b|\bdrct\b|\bwd(?![a-z])|^ddd?(?![a-z])"
    r"|wind ?(?:bearing|angle|deg|azimuth|heading)"
)
_WIND_SPEED = re.compile(
    r"wi?nd ?(?:\d ?)?(?:sp|vel|gesch|snel|hast)|(?:veloc\w*|vel|v|vitesse) (?:\w+ ){0,2}vi?ento?\b"
    r"|anemo|\b(?:h?ws|wspd|wv|wg|vv|ff|v ?wind|v ?w)(?![a-z])"
    r"|^(?:wind|viento)(?: ?\d+ ?m?)?$"
)
_NOT_THE_AIR = re.compile(
    r"rot|gen|shaft|\beje\b|rpm|omega|tip|yaw|nacelle|gondel|pitch|blade|drehzahl|giro|angular"
    r"|motor|turbin|sound|sonido|schall|fan|vehicle|ground|\b[hl]ss\b"
    r"|wave|swell|water|ship|(?:current|\bsun|solar)(?! ?time)|radia|irrad|dir ?norm"
)
_SPEED = re.compile(
    r"speed|spd|veloc|\bvel\b|geschw|^(?:u|ux|v|[uv] ?h(?:or\w*)?)(?: ?(?:\d+ ?m?|hub))?$"
)
_TIME = re.compile(
    r"time|date|stamp|fecha|hora|tiempo|zeit|datum|elapsed|epoch|^t$|^h+ ?mm(?: ?ss)?$"
    r"|^(?:s|sec|secs|seconds?|segundos?|sekunden?|ms|millis\w*|minut\w+|hours?|stunden?)$"
)
_COUNTER = re.compile(r"^(?:record|index|sample|row|id|n|no|nr|unnamed.*|muestra|)$")
_HEIGHT = re.compile(
    r"(\d+(?:[.,]\d+)?)[ _-]?m(?:et(?:er|re)s?)?(?!in|ax|ean|ph|p?/[sh]|et)", re.IGNORECASE
)
_BARE_HEIGHT = re.compile(r"[a-z ]+?(?<!ch)(?<!sensor)(?<!turbine)(?<!wtg)(?<!wt) ?([1-9]\d\d?)")
_PLAIN_WORDS = re.compile(
    r"wi?nd|speed|spd|\bh?ws|velocity|velocidad|\bvel\b|geschwindigkeit|viento|direction|dir"
    r"|horiz\w*|hourly|daily|\b(?:hub|height|at|of|del?|in|m|met(?:er|re)s?)\b|\d+m?| "
)
# x first: in "v x", that is the axis.
_AXES = (
    ("x", "y", "z"),
    ("u", "v", "w"),
    ("eastward", "northward", "upward"),
    ("zonal", "meridional", "vertical"),
    ("east", "north", "up"),
)
_LEGEND = re.compile(r"[#!%\s]*(\w[^\s=:]*)(?:\s*[=:]\s*|\s{2,})(.{8,})")
_SETTING = re.compile(r"(channel|height|units)[ #:]*[\t,;]\s*([^\t,;]+)", re.IGNORECASE)
_FUSED_AXIS = re.compile(r"\b(u|v|vel|wind|speed)([xyz])i?\b|\b([uvw])(wi?nd|grd|comp\w*)\b")


def _words(text: str) -> str:
    """Return folded text in which WindVelX reads "wind vel x"."""
    return fold(re.sub(r"(?<=[a-z]{2})(?=[A-Z])|(?<=[A-Z])(?=[A-Z][a-z]{2})", " ", text))


def _stem(folded: str) -> str:
    name = _UNIT.sub("", _PERIOD.sub("", folded))
    return " ".join(_MEAN.sub(" ", _DEVIATION.sub(" ", name)).split())


def stem(column: Column) -> str:
    """Return what related columns share: the name without its unit and statistic."""
    return _stem(fold(column.bare_name))


def role(column: Column) -> Role:
    """Return what a column holds, going by its header. A legend outranks a short code."""
    if column.legend and (len(stem(column)) <= 5 or _role(column, column.name) is Role.UNKNOWN):
        return _role(column, column.legend)
    return _role(column, column.name)


def _role(column: Column, title: str) -> Role:
    header = _PERIOD.sub("", _words(" ".join([title, *column.details])))
    name = stem(column) if title == column.name else _stem(fold(title))
    found = _role_by_name(name) if column.is_named else Role.UNKNOWN
    # After a time, "min" is its unit.
    if _NOT_THE_MEAN.search(header.replace("min", "") if found is Role.TIME else header):
        return Role.OTHER
    other_units = list(filter(is_other_unit, column.labels))
    if _DEVIATION.search(header):
        is_unqualified = is_plain(column) and found is not Role.DIRECTION
        is_of_speed = is_unqualified or found in (Role.WIND_SPEED, Role.SPEED)
        return Role.DEVIATION if is_of_speed and not other_units else Role.OTHER
    if found is Role.DIRECTION:
        return found if all(map(is_angle_unit, other_units)) else Role.OTHER
    if other_units and all(map(is_angle_unit, other_units)) and stem(column) == "wind":
        return Role.DIRECTION
    return Role.OTHER if other_units or _PRIMED.search(title) else found


@functools.lru_cache(maxsize=2**12)
def _role_by_name(name: str) -> Role:
    is_foreign = _NOT_THE_AIR.search(name)
    if _DIRECTION.search(name):
        return Role.OTHER if is_foreign and "wind" not in name else Role.DIRECTION
    if _WIND_SPEED.search(name):
        return Role.WIND_SPEED
    if is_foreign:
        return Role.OTHER
    for pattern, found in ((_SPEED, Role.SPEED), (_TIME, Role.TIME), (_COUNTER, Role.COUNTER)):
        if pattern.search(name):
            return found
    return Role.UNKNOWN


def may_be_speed(column: Column) -> bool:
    """Return whether a header alone leaves room for a speed or one of its components."""
    has_unit = any(map(find_speed_unit, column.labels))
    is_open = role(column) is Role.UNKNOWN and bool(has_unit or component(column))
    return is_open or role(column) in (Role.WIND_SPEED, Role.SPEED)


def is_plain(column: Column) -> bool:
    """Return whether a header names the quantity and its place, and no word qualifies it."""
    title = re.sub(r"\(.*?\)|\[.*?]", "", column.legend) or column.bare_name
    name = _stem(fold(title))
    is_numbered = re.search(r"(?<![\d ])\s*\d$", name)  # The second sensor is not the plain one.
    return not _PLAIN_WORDS.sub("", name) and not is_numbered


def height(column: Column) -> float | None:
    """Return the height that a name such as Spd80mN, a legend or a row of heights states, in m."""
    for text in (column.name, *column.details, column.legend):
        if match := _HEIGHT.search(text):
            return float(match[1].replace(",", "."))
    rows = [float(cell) for cell in column.details if re.fullmatch(r"\d+(?:\.\d+)?", cell)]
    bare = _BARE_HEIGHT.fullmatch(stem(column))
    return rows[0] if rows else float(bare[1]) if bare and int(bare[1]) % 5 == 0 else None


def without_height(text: str) -> str:
    """Return a name in which the south boom of Spd80mS no longer looks like m/s."""
    return _HEIGHT.sub(" ", text)


def component(column: Column) -> tuple[str, int] | None:
    """Return a name for the vector and the axis from 0, if a column is named like a component."""
    name = _FUSED_AXIS.sub(
        lambda match: " ".join(filter(None, match.groups())), _stem(_words(column.bare_name))
    )
    words = re.findall(r"[^\W\d]+|\d+", name)
    for axes in _AXES:
        for place, word in enumerate(words):
            if word in axes:
                return " ".join([*words[:place], axes[0], *words[place + 1 :]]), axes.index(word)
    return None


def legends(names: Sequence[str], title: Sequence[str]) -> dict[str, str]:
    """Return what the title says that each name stands for."""
    found = _channel_legends(names, title)
    for entry in filter(None, map(_LEGEND.match, title)):
        if entry[1] in names and re.search(r"[^\W\d]{4}", entry[2]):
            # Of two languages, the last is English.
            found[entry[1]] = entry[2].split(" / ")[-1].split(";")[0].rstrip(", ")
    return found


def _channel_legends(names: Sequence[str], title: Sequence[str]) -> dict[str, str]:
    """Describe names such as CH1Avg by the height and the unit that a logger lists for each."""
    channels: dict[str, dict[str, str]] = {}
    settings: dict[str, str] = {}
    for entry in filter(None, map(_SETTING.match, title)):
        if entry[1].lower() == "channel":
            settings = channels.setdefault(entry[2].strip(), {})
        settings[entry[1].lower()] = entry[2].strip()
    found = {}
    for name in names:
        match = re.fullmatch(r"ch ?(\d+) ?(avg|sd|max|min)", fold(name))
        if match and (unit := channels.get(match[1], {}).get("units")):
            what = "wind speed" if find_speed_unit(unit) else "direction" * is_angle_unit(unit)
            height = re.search(r"\d+(?:\.\d+)?", channels[match[1]].get("height", ""))
            found[name] = f"{what} {match[2]} {f'at {height[0]} m' if height else ''} ({unit})"
    return found
