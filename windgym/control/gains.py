"""A law's gains by name."""

from collections.abc import Iterable, Mapping
from typing import Any

import jax
import numpy as np

from windgym.control.filtered import PARTS, Filtered
from windgym.control.law import Law
from windgym.control.parts import fields_of, parts_of, with_fields
from windgym.core.errors import number, one_of


def gains_of(law: Law) -> dict[str, float]:
    """Return every number in the law. One within a field that is no `PART` has a dotted name."""
    leaves = {_name(law, path): leaf for path, leaf in jax.tree.leaves_with_path(law)}
    return {name: float(leaf) for name, leaf in leaves.items() if np.ndim(leaf) == 0}


def with_gains(law: Law, gains: Mapping[str, Any]) -> Law:
    """Return the law with some of its numbers, or of its other fields, replaced.

    A gain such as `filter.s1` that it lacks puts it behind `Filtered`.
    """
    law = _with_filters(law, gains.keys() - gains_of(law).keys())
    numbers = gains_of(law)
    known = dict(fields_of(law.law if isinstance(law, Filtered) else law)) | numbers
    others = {k: value for k, value in gains.items() if one_of("gain", k, known) not in numbers}
    for name, value in others.items():
        _require_finite(name, value)
    checked = {k: number(f"The gain {k}", value) for k, value in gains.items() if k in numbers}
    for name, value in checked.items():
        if isinstance(law, Filtered) and name.startswith("filter."):
            number(f"The time constant {name}", value, above=0)
    changed = jax.tree.map_with_path(lambda path, leaf: checked.get(_name(law, path), leaf), law)
    replaced: Law = with_fields(changed, others)
    return replaced


def _require_finite(name: str, value: Any) -> None:
    """Check the numbers in a gain that is a table, an observer or the like."""
    for leaf in map(np.asarray, jax.tree.leaves(value)):
        if leaf.dtype.kind in "fc" and not np.isfinite(leaf).all():
            raise ValueError(f"The gain {name} must hold finite numbers, not {value!r}.")


def _with_filters(law: Law, names: Iterable[str]) -> Law:
    for part, dot, key in (name.partition(".") for name in sorted(names)):
        if dot and part in PARTS:
            law = law if isinstance(law, Filtered) else Filtered(law)
            law = law.replace(**{part: {**getattr(law, part), key: 0.0}})
    return law


def _name(law: Any, path: Any) -> str:
    while path[0].name in parts_of(law):
        law, path = getattr(law, path[0].name), path[1:]
    return jax.tree_util.keystr(path, simple=True, separator=".")
