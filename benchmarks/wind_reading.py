"""Time and peak memory of `windgym.wind.read` as a file grows.

    python benchmarks/wind_reading.py [--rows 1000000 10000000] [--layouts seconds iso day-first]

Each file is read in a fresh process, so that the peak memory is that of one read. Last comes
the memory that it takes to refuse a small gzip that unpacks past the limit of rows.
"""

import argparse
import gzip
import multiprocessing
import resource
import sys
import tempfile
import time
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import numpy as np

from windgym.core.limits import FILE_ROWS
from windgym.wind import read

RATE = 20
"""Rows per second."""
BLOCK_ROWS = 500_000
HEADERS = {
    "seconds": "time,speed",
    "iso": "TIMESTAMP,Ux,Uy",
    "day-first": "Zeit;Windgeschwindigkeit",
}


def lines(layout: str, rows: np.ndarray, rng: np.random.Generator) -> list[str]:
    """Return the given rows of a file."""
    speeds = rng.uniform(4, 12, len(rows)).tolist()
    if layout == "seconds":
        return [f"{row / RATE:.2f},{v:.3f}\n" for row, v in zip(rows.tolist(), speeds, strict=True)]
    stamps = np.datetime64("2024-03-01", "ms") + rows * (1000 // RATE)
    pairs = zip(np.datetime_as_string(stamps).tolist(), speeds, strict=True)
    if layout == "iso":
        return [f"{stamp},{v:.3f},{8 - v:.3f}\n" for stamp, v in pairs]
    return [f"{s[8:10]}/{s[5:7]}/{s[:4]} {s[11:]};{v:.3f}\n".replace(".", ",") for s, v in pairs]


def write_file(path: Path, layout: str, rows: int) -> None:
    rng = np.random.default_rng(0)
    with path.open("w") as file:
        print(HEADERS[layout], file=file)
        for first in range(0, rows, BLOCK_ROWS):
            file.writelines(lines(layout, np.arange(first, min(first + BLOCK_ROWS, rows)), rng))


def measure(path: Path, rows: int) -> tuple[float, float]:
    """Return the seconds that reading takes, imports included, and the peak memory in MB."""
    start = time.perf_counter()
    record = read(path)
    seconds = time.perf_counter() - start
    if (len(record.time), record.step, record.gaps) != (rows, 1 / RATE, []):
        raise RuntimeError(f"{path} was misread: {record}")
    return seconds, peak_megabytes()


def peak_megabytes() -> float:
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    return peak * (1 if sys.platform == "darwin" else 1024) / 1e6


def measure_refusal(path: Path) -> float:
    """Return the peak memory in MB of refusing a gzip that holds four times the most rows."""
    block = b"0,8\n" * 10**6
    path.write_bytes(gzip.compress(block) * (4 * FILE_ROWS // 10**6))
    try:
        read(path)
    except ValueError as error:
        if "The limit" in str(error):
            return peak_megabytes()
        raise
    raise RuntimeError(f"{path} was read.")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--rows", type=int, nargs="+", default=[1_000_000, 10_000_000])
    parser.add_argument("--layouts", nargs="+", choices=HEADERS, default=list(HEADERS))
    args = parser.parse_args()

    print(f"{'layout':<10} {'rows':>11} {'file, MB':>9} {'time, s':>8} {'peak, MB':>9}")
    spawn = multiprocessing.get_context("spawn")
    with (
        tempfile.TemporaryDirectory() as folder,
        ProcessPoolExecutor(1, spawn, max_tasks_per_child=1) as fresh,
    ):
        path = Path(folder) / "wind.csv"
        times = {}
        for layout in args.layouts:
            for rows in args.rows:
                fresh.submit(write_file, path, layout, rows).result()
                seconds, peak = fresh.submit(measure, path, rows).result()
                times[layout, rows] = seconds
                size = path.stat().st_size / 1e6
                print(f"{layout:<10} {rows:>11,} {size:>9.0f} {seconds:>8.1f} {peak:>9.0f}")
        for rows in args.rows if {"iso", "day-first"} <= set(args.layouts) else []:
            ratio = times["day-first", rows] / times["iso", rows]
            print(f"At {rows:,} rows, day-first stamps take {ratio:.2f} times as long as ISO.")
        peak = fresh.submit(measure_refusal, path).result()
        print(f"Refusing a gzip of {path.stat().st_size / 1e6:.0f} MB peaks at {peak:.0f} MB.")


if __name__ == "__main__":
    main()
