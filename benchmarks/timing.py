"""What the benchmarks share: runs that alternate, and their medians and ranges."""

import statistics
from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import TypeVar

T = TypeVar("T")


def alternating(sides: Sequence[T], repeats: int) -> Iterator[tuple[int, T]]:
    """Each repeat reverses the order, so that a machine's drift favours no side."""
    for repeat in range(repeats):
        for side in reversed(sides) if repeat % 2 else sides:
            yield repeat, side


def in_turn(timers: Mapping[T, Callable[[], float]], repeats: int) -> dict[T, list[float]]:
    """Return what each timer gave in each repeat."""
    times: dict[T, list[float]] = {name: [] for name in timers}
    for _, name in alternating(list(timers), repeats):
        times[name].append(timers[name]())
    return times


def spread(values: Sequence[float], digits: int) -> str:
    low, middle, high = (f"{f(values):.{digits}f}" for f in (min, statistics.median, max))
    return f"{middle} ({low} to {high})"


def ratios(times: Sequence[float], others: Sequence[float], digits: int = 2) -> str:
    return spread([own / other for own, other in zip(times, others, strict=True)], digits)
