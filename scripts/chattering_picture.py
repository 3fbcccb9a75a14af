"""Draw the picture in the README: `python scripts/chattering_picture.py`."""

from pathlib import Path

import numpy as np
from matplotlib.figure import Figure

import windgym
from windgym.report.canvas import dressed, house_style, pens_for

ENV, EPISODES, SHOWN = "WindDFIG-v0", 32, slice(1500, 1800)
POLICIES = {
    "super-twisting:field": "Super-twisting",
    "implicit-super-twisting:field": "Implicit super-twisting",
    "lqg:field": "LQG",
    "pretrained:field": "The agent, correcting LQG",
}


def typical_episode() -> int:
    """Return the episode without a dip in which the first law's chattering is the median."""
    first = next(iter(POLICIES))
    result = windgym.compare(ENV, [first], episodes=EPISODES, scenario="field")
    calm = np.flatnonzero(~np.array(result.events))
    return int(calm[np.argsort(result.policies[first].values["tv_torque"][calm])[len(calm) // 2]])


def main() -> None:
    episode, pens = typical_episode(), pens_for(POLICIES)
    with house_style():
        figure = Figure(figsize=(9, 2.4), layout="constrained")
        row = figure.subplots(1, len(POLICIES), sharex=True, sharey=True)
        for axes, (name, title) in zip(row, POLICIES.items(), strict=True):
            run = windgym.simulate(ENV, name, episode=episode, scenario="field")
            t, torque = run["t"][SHOWN], run["Te"][SHOWN]
            variation = np.abs(np.diff(torque)).sum() / (t[-1] - t[0])
            dressed(axes).plot(t, run["s1"][SHOWN], color=pens[name].colour, linewidth=0.8)
            axes.set_title(f"{title}\n{variation:.1f} N m/s of chattering", loc="left", fontsize=9)
            axes.set_xlabel("Time, s")
        row[0].set_ylabel("Torque error, N m")
        figure.savefig(Path(__file__).parents[1] / "docs" / "chattering.png", dpi=120)


if __name__ == "__main__":
    main()
