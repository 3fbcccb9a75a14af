"""Tables whose rows belong to several turbines, stations or heights."""

import itertools
import re
from collections.abc import Callable, Mapping, Sequence

import numpy as np
import pandas as pd

from windgym.wind.reading import evidence
from windgym.wind.reading.names import Role, role
from windgym.wind.reading.options import SELECT_OPTION, listed
from windgym.wind.reading.table import Column, to_numbers
from windgym.wind.reading.units import fold

_PLACE = re.compile(
    r"(?:wind ?)?(?:turb(?:ine)?|wtg|wt(?= )|wec|wea|anlage|aerogenerador"
    r"|height|hoehe|hohe|altura|z)"
    r" ?(?:id|name|no|nr|number|code|m)?"
)
_PART_OF_SECOND = re.compile(r"sub ?sec|frac|milli|msec|tick|scan|sample|seq")


def selected(rows: pd.DataFrame, wanted: Mapping[Column, str], notes: list[str]) -> pd.DataFrame:
    """Return the rows in which the given columns hold the given values."""
    for column, value in wanted.items():
        cells, number = rows[column.index], to_numbers(pd.Series([value]))
        is_equal = np.isclose(to_numbers(cells, column.decimal), number, 1e-7, 0)
        rows = rows[is_equal | (cells.astype(str).str.strip() == value).to_numpy()]
    condition = " and ".join(f"{column.name} is {value}" for column, value in wanted.items())
    if rows.empty:
        raise ValueError(f"It has no rows in which {condition or 'there is a value'}.")
    if wanted:
        notes.append(f"Kept the rows in which {condition}.")
    return rows


def require_one_series(
    moments: pd.DataFrame, others: Sequence[Column], load: Callable[[list[int]], pd.DataFrame]
) -> None:
    """Refuse rows, whose times are `moments`, if some of the `others` part them into series."""
    is_sorted = moments.shape[1] == 1 and pd.Index(moments.iloc[:, 0]).is_monotonic_increasing
    repeats = (
        0 if is_sorted and pd.Index(moments.iloc[:, 0]).is_unique else moments.duplicated().sum()
    )
    do_times_repeat = repeats >= max(0.05 * len(moments), 1)
    keys = [c for c in others if _may_be_key(c) and (do_times_repeat or _is_suspect(c))]
    if not keys:
        return
    cells = load([key.index for key in keys]).loc[moments.index]
    counts = {key: cells[key.index].nunique() for key in keys}
    keys = [key for key in keys if 2 <= counts[key] <= len(cells) / 2]
    keys.sort(key=lambda key: (not _is_suspect(key), key.kind != "text", counts[key]))
    found: list[tuple[Column, ...]]
    found = [(key,) for key in keys if _is_suspect(key) and _is_orderly(cells[key.index])]
    if do_times_repeat and not found:
        # A key has about as many values as rows share a time, and leaves next to no repeats.
        most = 1.5 * moments.value_counts().max()
        few = [key for key in keys if counts[key] <= most][:8]
        for group in itertools.chain(zip(few), itertools.combinations(few, 2)):
            rows = pd.concat([moments, cells[[key.index for key in group]]], axis=1)
            is_few = np.prod([counts[key] for key in group]) <= most
            if is_few and rows.duplicated().sum() <= 0.05 * repeats:
                found.append(group)
    if found:
        values = {c: list(map(_as_text, cells[c.index].dropna().unique())) for c in found[0]}
        kinds = " and ".join(f"{c.name!r} is {listed(values[c], 4)}" for c in values)
        example = ",".join(f"{c.name}={values[c][0]}" for c in values)
        raise ValueError(
            f"Its rows belong to several series, such as turbines or heights: {kinds}. "
            f"Pick one with {SELECT_OPTION}, as in {example!r}."
        )


def _may_be_key(column: Column) -> bool:
    """Return whether a column might say whose each row is, going by its first cells."""
    if column.kind != "number":
        return column.kind == "text"
    name = fold(column.bare_name)
    is_other = role(column) in (Role.COUNTER, Role.TIME, Role.DIRECTION) and name != "id"
    is_label = evidence.is_whole(column.values) or len(set(column.sample)) <= len(column.sample) / 2
    return is_label and not is_other and not _PART_OF_SECOND.search(name)


def _is_suspect(column: Column) -> bool:
    """Return whether a column may part the rows into series even where no time repeats."""
    cells = np.array(column.sample)
    takes_turns = len(cells) >= 4 * len(set(column.sample)) and np.all(cells[1:] != cells[:-1])
    names_place = _PLACE.fullmatch(fold(column.bare_name)) and fold(column.name) != "z"
    return bool(names_place or (column.kind == "text" and takes_turns))


def _is_orderly(cells: pd.Series) -> bool:
    """Return whether labels take turns or come in blocks, as a measured height does not."""
    codes, labels = pd.factorize(cells)
    changes = int(np.count_nonzero(np.diff(codes)))
    return len(labels) <= len(codes) / 3 and (changes < len(labels) or changes > 0.8 * len(codes))


def _as_text(value: object) -> str:
    return f"{value:.10g}" if isinstance(value, float | np.floating) else str(value).strip()
