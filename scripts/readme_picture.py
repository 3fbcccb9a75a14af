"""Draw docs/result.png from the main job: `python scripts/readme_picture.py RUN/results.json`."""

import json
import sys
from pathlib import Path

from matplotlib.figure import Figure

PICTURE = Path(__file__).parents[1] / "docs" / "result.png"
# For each environment: the metric of merit, its label, and the scale of both axes.
PANELS = {
    "WindDFIG-v0": ("rms_torque", "Torque error, N m RMS (lower is better)", "log"),
    "WindDFIG-MPPT-v0": ("capture", "Share of the available energy captured", "linear"),
}
LABELS_BELOW = {"tip-speed-ratio", "variable-gain"}


def draw(results: list[dict]) -> Figure:
    figure = Figure(figsize=(10, 3.6), dpi=110, layout="constrained")
    for axes, result in zip(figure.subplots(1, len(results)), results, strict=True):
        merit, label, scale = PANELS[result["env"]]
        for name, row in result["policies"].items():
            if ":" in name or name == "random":
                continue
            point, learned = (row["tv_torque"]["mean"], row[merit]["mean"]), name == "ppo"
            colour = "#1467b3" if learned else "#555555"
            axes.plot(
                *point, "*" if learned else "o", color=colour, markersize=15 if learned else 6
            )
            offset = (7, -11 if name in LABELS_BELOW else 4)
            text = (
                "smc, meant\nfor 0.1 ms"
                if (result["env"], name) == ("WindDFIG-v0", "smc")
                else name
            )
            axes.annotate(text, point, offset, textcoords="offset points", color=colour)
        axes.set(title=result["env"], xscale=scale, yscale=scale, ylabel=label)
        axes.set_xlabel("Chattering: torque variation, N m/s")
        axes.margins(0.2)
        axes.set_xlim(left=0 if scale == "linear" else None)
        axes.spines[["top", "right"]].set_visible(False)
    return figure


if __name__ == "__main__":
    draw(json.loads(Path(sys.argv[1]).read_text())["results"]).savefig(PICTURE)
