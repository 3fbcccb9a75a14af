"""Laws that are built of parts, and yet have one flat list of gains."""

import dataclasses
from collections.abc import Iterator, Mapping
from typing import Any

PART = {"part": True}
"""As a field's metadata: its own fields count as its holder's, `k1` and not `algorithm.k1`."""


def parts_of(whole: Any) -> list[str]:
    """Return the names of the fields that are parts."""
    return [field.name for field in dataclasses.fields(whole) if field.metadata.get("part")]


def fields_of(whole: Any) -> Iterator[tuple[str, Any]]:
    """Yield each field's name and value, with those of a part in its place."""
    for field in dataclasses.fields(whole):
        value = getattr(whole, field.name)
        yield from fields_of(value) if field.name in parts_of(whole) else [(field.name, value)]


def with_fields(whole: Any, values: Mapping[str, Any]) -> Any:
    """Return a copy with other values for some of the names that `fields_of` gives."""
    own = {f.name: values[f.name] for f in dataclasses.fields(whole) if f.name in values}
    parts = {name: with_fields(getattr(whole, name), values) for name in parts_of(whole)}
    return whole.replace(**own | parts)
