"""RL Zoo keeps a run's settings and statistics in a folder with the environment's name."""

import re
from pathlib import Path
from typing import Any, NamedTuple

import yaml

from windgym.core import stored
from windgym.core.errors import whole_number
from windgym.policies.wrappers import unknown_wrapper

_CONFIG, _WHAT = "config.yml", "RL Zoo's settings"
_PYTHON_TAG = "tag:yaml.org,2002:python/"
_ROOT_TAG = f"{_PYTHON_TAG}object/apply:collections.OrderedDict"


class Settings(NamedTuple):
    """A run's wrappers. `frames` is 0 if it stacks none."""

    normalises: bool
    frames: int


def folder_of(archive: Path, statistics: str) -> Path | None:
    """Return the folder of the run whose final, best or checkpoint model this is."""
    named = archive.with_suffix("")
    if (named / _CONFIG).is_file():
        return named
    runs = [
        path.parent
        for path in archive.parent.glob(f"*/{_CONFIG}")
        if archive.absolute().parent.name.startswith(f"{path.parent.name}_")
    ]
    folders = runs or [path.parent for path in archive.parent.glob(f"*-v[0-9]/{statistics}")]
    is_zoo_name = re.fullmatch(r"best_model|rl_model_\d+_steps", archive.stem)
    return folders[0] if is_zoo_name and len(folders) == 1 else None


def settings_in(folder: Path) -> Settings | None:
    """Return None unless RL Zoo wrote the folder's settings. Any other wrapper is refused."""
    path = folder / _CONFIG
    if not path.is_file():
        return None
    try:
        root = yaml.compose(path.read_bytes(), _PlainLoader)
    except yaml.YAMLError as error:
        raise ValueError(f"{path} is damaged: {' '.join(str(error).split())}") from error
    if root is None or root.tag != _ROOT_TAG:
        return None
    with stored.expecting(path, _WHAT, yaml.YAMLError):
        (pairs,) = _PlainLoader("").construct_document(root)
        settings = dict(pairs)
        frames = whole_number("frame_stack", settings.get("frame_stack") or 0, at_least=0)
    for key in ("env_wrapper", "vec_env_wrapper"):
        if wrappers := settings.get(key):
            raise unknown_wrapper(
                f"{wrappers}, which {path} names,", f"take {key} out of that file"
            )
    return Settings(bool(settings.get("normalize")), frames)


class _PlainLoader(yaml.SafeLoader):
    """Builds no object from a Python tag, but gives the list, the mapping or the name."""

    def construct_plain(self, tag: str, node: Any) -> Any:
        if isinstance(node, yaml.SequenceNode):
            return self.construct_sequence(node, deep=True)
        if isinstance(node, yaml.MappingNode):
            return self.construct_mapping(node, deep=True)
        return node.value or tag.partition(":")[2]


_PlainLoader.add_multi_constructor(_PYTHON_TAG, _PlainLoader.construct_plain)
