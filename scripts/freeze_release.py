"""Record a release's presets and default models: `python scripts/freeze_release.py VERSION`.

Run it on that release's presets, before any of them changes. Files of gains and agents name the
preset that they build on, and `baselines.releases` gives it to them as it was.
"""

import json
import sys
from pathlib import Path

import windgym.baselines
from windgym.baselines.catalogue import Baseline, catalogue
from windgym.core import registry
from windgym.simulation.build import task_type

_KEPT = ("law", "gains", "algorithm", "outer", "implicit", "around", "needs_direct", "note")


def frozen(env_id: str) -> dict[str, object]:
    task = task_type(env_id)
    models = {name: one.model or task.plant_type.models[0] for name, one in task.scenarios.items()}
    presets = {
        name: {k: v for k in _KEPT if (v := getattr(baseline, k)) != Baseline._field_defaults[k]}
        for name, baseline in catalogue(env_id).items()
    }
    return {"models": models, "presets": presets}


def as_json(value: object, depth: int) -> str:
    """Give each entry a line, down to `depth`."""
    if not depth or not isinstance(value, dict):
        return json.dumps(value)
    lines = (f"{json.dumps(name)}: {as_json(part, depth - 1)}" for name, part in value.items())
    return "{\n" + ",\n".join(lines) + "\n}"


if __name__ == "__main__":
    if len(sys.argv) != 2:
        sys.exit(__doc__)
    path = Path(windgym.baselines.__file__).with_name("releases") / f"{sys.argv[1]}.json"
    path.write_text(as_json({e: frozen(e) for e in registry.environments()}, 3) + "\n", "utf-8")
