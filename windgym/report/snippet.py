"""Python that repeats a result. A user's words enter it only through `repr`."""

from collections.abc import Mapping
from typing import Any

from windgym import registry
from windgym.benchmark.comparison import Comparison
from windgym.benchmark.entrants import RANDOM
from windgym.simulation.build import task_type


def snippet(function: str, comparison: Comparison, **arguments: Any) -> str:
    """Return a call of `windgym.<function>`, with `...` where the user had given an object."""
    named = {RANDOM, *registry.load("windgym.baselines.catalogue:names")(comparison.env)}
    lines = [f"{comparison.env!r},", "{"]
    for name, result in comparison.policies.items():
        known = name in named and not result.learned
        lines.append(f"    {name!r}: " + (f"{name!r}," if known else "...,  # yours, or its path"))
    lines.append("},")
    settings: Mapping[str, Any] = {"episodes": comparison.episodes, "seed": comparison.seed}
    for name, value in {**arguments, **settings, **comparison.options}.items():
        described = _is_described(comparison, name, value)
        lines.append(f"{name}=...,  # {value!r}" if described else f"{name}={value!r},")
    body = "".join(f"    {line}\n" for line in lines)
    return f"import windgym\n\nresult = windgym.{function}(\n{body})\nprint(result)"


def _is_described(comparison: Comparison, name: str, value: Any) -> bool:
    if name == "scenario":
        return value not in task_type(comparison.env).scenarios
    return name == "reward" or (name == "wind" and value == comparison.wind)
