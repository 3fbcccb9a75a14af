"""Draw the figures of docs/plants/dfig-2mw.md: `python scripts/ride_through_figures.py`."""

from pathlib import Path

import numpy as np

import windgym

FOLDER = Path(__file__).parents[1] / "docs" / "figures"
ENV = "WindDFIG-RideThrough-v0"
POLICIES = {
    "agent": "pretrained",
    "PI": "pi:tuned",
    "demagnetising": "demagnetising:tuned",
    "predictive": "predictive:tuned",
}

if __name__ == "__main__":
    FOLDER.mkdir(exist_ok=True)
    one = windgym.compare(ENV, POLICIES, against="predictive", scenario="three-phase")
    one.figures()["traces"].savefig(FOLDER / "dip.png", dpi=130)
    swept = windgym.sweep(
        ENV,
        POLICIES | {"limit": "clairvoyant"},
        over={"dip.voltage": np.arange(10, 75, 5) / 100},
        dip={"kind": "three-phase", "start": 0.02, "seconds": 0.11},
        episode_seconds=0.2,
    )
    swept.figures()["ride-through-map"].savefig(FOLDER / "ride-through-map.png", dpi=130)
