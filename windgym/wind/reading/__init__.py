"""Reading wind records."""

import os
from pathlib import Path

import numpy as np

from windgym.wind.record import WindRecord


def read(source: object, column: str | None = None) -> WindRecord:
    """Read a CSV file of time and speed, or of time and sonic components."""
    import pandas as pd

    if not isinstance(source, str | os.PathLike):
        raise ValueError(f"Cannot read wind from {type(source).__name__}.")
    table = pd.read_csv(source, skipinitialspace=True)
    if column is None and {"u", "v"} <= set(table):
        column, speed = "u, v", np.hypot(table["u"], table["v"])
    else:
        column = column or table.columns[1]
        speed = table[column]
    stamps = table.groupby(table.columns[0])
    time = table.iloc[:, 0] + stamps.cumcount() / stamps.size().median()
    seconds = time.to_numpy(float)
    return WindRecord(
        seconds - seconds[0], speed.to_numpy(float), name=Path(source).name, column=column
    )
