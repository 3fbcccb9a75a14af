"""Loading a zip of SB3, sb3-contrib or SBX."""

import base64
import importlib
import importlib.util
import inspect
import json
import pickle
import sys
import warnings
import zipfile
from pathlib import Path
from typing import Any

from windgym.policies.finite import require_finite_policy

_PACKAGES = {
    "stable_baselines3": "stable-baselines3",
    "sb3_contrib": "sb3-contrib",
    "sbx": "sbx-rl",
}
_OWN_LOAD = "load it with its own class and give windgym the model"
_SCHEDULES = ("learning_rate", "clip_range", "clip_range_vf")
_PICKLE = ":serialized:"


def load_zip(archive: Path, *, to_train: bool) -> Any:
    """Return the model, of the algorithm that saved it. This runs code from the file.

    Unless it is `to_train`, it gets no replay buffer to speak of, and its schedules stay unread.
    """
    try:
        with zipfile.ZipFile(archive) as opened:
            data = json.loads(opened.read("data"))
            same_python = _is_from_this_python(opened)
        pickled_class = data["policy_class"]
        schedules = {
            name: base64.b64decode(data[name][_PICKLE])
            for name in _SCHEDULES
            if isinstance(data.get(name), dict)
        }
    except (zipfile.BadZipFile, KeyError, TypeError, ValueError) as error:
        raise ValueError(f"{archive} is not a model saved by Stable-Baselines3.") from error
    unread = {
        name: _UnreadSchedule(name, pickled)
        for name, pickled in schedules.items()
        if not (to_train and _can_run(pickled, same_python))
    }
    # SB3 makes lr_schedule from learning_rate, and calls it while it loads.
    replaced: dict[str, Any] = dict.fromkeys(unread, 1.0) | {"lr_schedule": None}
    if not to_train:
        replaced["buffer_size"] = 1
    model = _load(archive, pickled_class, set(data), replaced)
    vars(model).update(unread)
    model.lr_schedule = unread.get("learning_rate", model.lr_schedule)
    require_finite_policy(model, archive)
    return model


class _UnreadSchedule:
    """Refuses to train, and is saved as the schedule that it stands for."""

    def __init__(self, name: str, pickled: bytes) -> None:
        self._name, self._pickled = name, pickled

    def __call__(self, progress: float) -> float:
        raise ValueError(
            f"This model's {self._name} needs a module that is not here, or another version of "
            f"Python. To train it, load it with its own class and "
            f"custom_objects={{{self._name!r}: ...}}."
        )

    def __reduce__(self) -> tuple[Any, ...]:
        return pickle.loads, (self._pickled,)


def _is_from_this_python(opened: zipfile.ZipFile) -> bool:
    version = "Python: {}.{}.".format(*sys.version_info).encode()
    return "system_info.txt" in opened.namelist() and version in opened.read("system_info.txt")


def _can_run(pickled: bytes, same_python: bool) -> bool:
    if b"CodeType" in pickled and not same_python:  # another Python's bytecode may crash this one
        return False
    try:
        pickle.loads(pickled)
    except (AttributeError, ImportError, TypeError):
        return False
    return True


def _load(archive: Path, pickled_class: Any, saved: set[str], replaced: dict[str, Any]) -> Any:
    try:
        algorithm = _algorithm(_policy_class(pickled_class), saved)
        return algorithm.load(archive, device="cpu", custom_objects=replaced)
    except ModuleNotFoundError as error:
        package = _PACKAGES.get(str(error.name).partition(".")[0])
        remedy = f"Run `pip install {package}`" if package else "Put it on the Python path"
        raise ValueError(
            f"{archive} needs the module {error.name}. {remedy}, or {_OWN_LOAD}."
        ) from error
    except (AttributeError, LookupError, RuntimeError, TypeError, pickle.PickleError) as error:
        cause = str(error).strip().partition("\n")[0]
        raise ValueError(f"{archive} cannot be loaded ({cause}); {_OWN_LOAD}.") from error


def _policy_class(pickled: Any) -> type:
    from stable_baselines3.common.save_util import json_to_data

    with warnings.catch_warnings(action="ignore"):
        found: type | None = json_to_data(json.dumps({"class": pickled})).get("class")
    if found is None:
        raise LookupError(f"its policy's class is no longer in {pickled.get('__module__')}")
    return found


def _algorithm(policy: type, saved: set[str]) -> Any:
    """Several algorithms may share a policy, but each saves its own arguments."""
    homes = {kind.__module__.partition(".")[0] for kind in policy.__mro__}
    installed = {"sb3_contrib"} if importlib.util.find_spec("sb3_contrib") else set()
    algorithms = [
        member
        for name in _PACKAGES
        if name in homes | installed
        for member in vars(importlib.import_module(name)).values()
        if hasattr(member, "policy_aliases")
    ]

    def fit(algorithm: Any) -> int:
        arguments = inspect.signature(algorithm).parameters.keys()
        return len(arguments & saved) - len(arguments - saved)

    for kind in policy.__mro__:
        if fitting := [a for a in algorithms if kind in a.policy_aliases.values()]:
            return max(fitting, key=fit)
    raise LookupError(f"{policy.__name__} extends no policy of a known algorithm")
