"""The presets and default models of earlier releases, for the gains and agents that they stored."""

import functools
import json
from collections.abc import Mapping
from importlib import resources
from typing import Any


def preset_in(release: str | None, env_id: str, name: str) -> Mapping[str, Any] | None:
    """Return the fields of a `Baseline` as an earlier release had them."""
    preset: Mapping[str, Any] | None = _recorded(release, env_id, "presets").get(name)
    return preset


def with_model(release: str | None, env_id: str, options: Mapping[str, Any]) -> Mapping[str, Any]:
    """Return the options with the model that they stood for in an earlier release."""
    model = _recorded(release, env_id, "models").get(options.get("scenario", "random"))
    return {"model": model, **options} if model else options


def _recorded(release: str | None, env_id: str, part: str) -> Mapping[str, Any]:
    recorded: Mapping[str, Any] = _release(release).get(env_id, {}).get(part, {})
    return recorded


@functools.cache
def _release(version: str | None) -> Any:
    files = {file.name: file for file in resources.files(__package__).iterdir()}
    found = files.get(f"{version}.json")
    return json.loads(found.read_text("utf-8")) if found else {}
