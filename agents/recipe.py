"""Training settings by environment and algorithm, from the TOML files in recipes/."""

from importlib import resources
from typing import Any, NamedTuple

from windgym import registry
from windgym.errors import one_of

# For an environment without a recipe of its own. Keys that `Recipe` lacks go to SB3.
_OFF_POLICY = {"steps": 100_000, "n_envs": 8, "gradient_steps": 2, "learning_starts": 2000}
_DEFAULTS: dict[str, dict[str, Any]] = {
    "ppo": {
        "steps": 500_000,
        "n_envs": 64,
        "n_steps": 64,
        "batch_size": 512,
        "n_epochs": 5,
        "learning_rate": 1e-3,
        "gamma": 0.95,
        "policy_kwargs": {"log_std_init": -1.0},
    },
    "sac": {
        **_OFF_POLICY,
        "learning_rate": 1e-3,
        "gamma": 0.95,
        "policy_kwargs": {"net_arch": [64, 64]},
    },
    "td3": {
        **_OFF_POLICY,
        "exploration_noise": 0.1,
        "learning_rate": 1e-3,
        "gamma": 0.95,
        "policy_kwargs": {"net_arch": [64, 64]},
    },
}
ALGORITHMS = tuple(_DEFAULTS)


class Recipe(NamedTuple):
    """`arguments` go to the SB3 algorithm; `learning_rate` falls linearly to zero."""

    steps: int
    n_envs: int
    learning_rate: float
    arguments: dict[str, Any]
    normalize_reward: bool = False
    subtract_wind: bool = False
    subtract_mean: bool = False
    exploration_noise: float = 0.0


def recipe(env_id: str, algo: str) -> Recipe:
    """Return the defaults of the algorithm, overridden by the environment's recipe."""
    settings = dict(_DEFAULTS[one_of("algorithm", algo, ALGORITHMS)])
    for manifest in registry.read_manifests(resources.files(__package__) / "recipes"):
        settings |= manifest.get(env_id, {}).get(algo, {})
    own = {name: settings.pop(name) for name in Recipe._fields if name in settings}
    return Recipe(arguments=settings, **own)
