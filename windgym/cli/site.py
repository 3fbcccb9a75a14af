"""The flags that name a site's wind, which `sweep` and `openfast` share."""

import argparse
from typing import TYPE_CHECKING

from windgym.cli import arguments

if TYPE_CHECKING:
    from windgym.evaluation.sweep.energy import Climate


def add_arguments(group: argparse._ArgumentGroup) -> None:
    site = group.add_mutually_exclusive_group()
    site.add_argument(
        "--weibull",
        type=numbers,
        metavar="MEAN[,SHAPE]",
        help="at a Weibull site with this mean speed in m/s (default shape: 2)",
    )
    site.add_argument("--mast", metavar="FILE", help="at the site of this wind record")
    arguments.add_wind_reading(group, "mast_")


def of(args: argparse.Namespace) -> "Climate | None":
    from windgym.wind import Weibull
    from windgym.wind.resolve import read_and_log

    reading = arguments.wind_reading(args, "mast_")
    if args.mast is not None:
        return read_and_log(args.mast, **reading)
    if any(value is not None for value in reading.values()):
        raise ValueError("--mast-column, --mast-unit and the like need --mast FILE.")
    if args.weibull is None:
        return None
    if len(args.weibull) > 2:
        raise ValueError("--weibull takes a mean speed and at most a shape, as in 7.5,2.")
    return Weibull.from_mean(*args.weibull)


def numbers(text: str) -> list[float]:
    try:
        return [float(part) for part in text.split(",")]
    except ValueError:
        raise argparse.ArgumentTypeError(f"{text!r} is not numbers such as 7.5,2") from None
