"""Training settings by environment and algorithm, from the TOML files in recipes/.

An environment's table `sb3` serves ppo, sac, td3 and dqn, and its table `jax` gradient and es. A
table with an algorithm's name overrides them, and ppo-jax starts from all that ppo has. The table
`best` says how the shipped agent is made. The tables within `benchmark`, `field` and `lidar`
override those of the same name, in that order: in `windgym benchmark`, in the scenario `field`, and
with `lidar=True`. A `best` among them stands alone.
"""

import itertools
from collections.abc import Mapping, Sequence
from importlib import resources
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from windgym.core import limits, registry, stored
from windgym.core.errors import one_of, whole_number

BEST, PPO_JAX = "best", "ppo-jax"
RANDOM, FIELD, LIDAR = "random", "field", "lidar"
NO_RESIDUAL = "none"

_LONGEST_MEMORY, _WIDEST_LAYER, _MOST_LAYERS = 8, 8192, 64
_LARGEST = {
    "steps": limits.TRAINING_STEPS,
    **dict.fromkeys(("n_envs", "lanes"), limits.ENVIRONMENTS),
    **dict.fromkeys(("n_steps", "window", "batch_size", "test_episodes"), 1_000_000),
}

Reach = float | Sequence[float]
"""The action that a network's output of 1 stands for: one number, or one for each entry."""

_SB3 = {"learning_rate": 1e-3, "gamma": 0.95}
_OFF_POLICY = _SB3 | {
    "steps": 300_000,
    "n_envs": 32,
    "learning_starts": 4000,
    "policy_kwargs": {"net_arch": [64, 64]},
}
_SB3_DEFAULTS: dict[str, dict[str, Any]] = {
    "ppo": _SB3
    | {
        "steps": 500_000,
        "n_envs": 64,
        "n_steps": 64,
        "batch_size": 512,
        "n_epochs": 5,
        "policy_kwargs": {"log_std_init": -1.0},
    },
    "sac": _OFF_POLICY | {"ent_coef": "auto_0.05"},
    "td3": _OFF_POLICY | {"exploration_noise": 0.1},
    "dqn": _OFF_POLICY | {"train_freq": 1, "batch_size": 128, "target_update_interval": 4000},
}
ALGORITHMS = (*_SB3_DEFAULTS, PPO_JAX, "gradient", "es")
_ONLY_CONTINUOUS, _ONLY_DISCRETE = ("sac", "td3", "gradient"), ("dqn",)


class Sb3Recipe(NamedTuple):
    """`arguments` go to the SB3 algorithm; `learning_rate` falls linearly to zero.

    Attributes:
        normalize_features: whether they are scaled by what the first policy meets.
        taper: the k of a `Taper` between the network's output and the action, or 0 for none.
    """

    algo: str
    steps: int
    n_envs: int
    learning_rate: float
    arguments: dict[str, Any]
    normalize_features: bool = False
    taper: float = 0.0
    normalize_reward: bool = False
    subtract_wind: bool = False
    subtract_mean: bool = False
    exploration_noise: float = 0.0
    reach: Reach = 1.0
    correction: Reach = 1.0
    residual: str | None = None
    direct: bool = False
    memory: int = 0
    correlate: Sequence[str] = ()


class PpoRecipe(NamedTuple):
    """The names, and the defaults, are those of `Sb3Recipe` and of SB3's PPO and its policy."""

    algo: str
    steps: int
    n_envs: int
    learning_rate: float
    n_steps: int
    batch_size: int
    n_epochs: int
    gamma: float
    gae_lambda: float = 0.95
    clip_range: float = 0.2
    ent_coef: float = 0.0
    vf_coef: float = 0.5
    max_grad_norm: float = 0.5
    net_arch: Sequence[int] = (64, 64)
    log_std_init: float = 0.0
    normalize_features: bool = False
    taper: float = 0.0
    normalize_reward: bool = False
    subtract_wind: bool = False
    subtract_mean: bool = False
    reach: Reach = 1.0
    correction: Reach = 1.0
    residual: str | None = None
    direct: bool = False
    memory: int = 0
    correlate: Sequence[str] = ()

    def for_updates(self) -> "PpoRecipe":
        """Return it hashable, and without its length, so that other runs find the same program."""
        return self._replace(steps=0, net_arch=(), correlate=(), reach=1, correction=1)


class JaxRecipe(NamedTuple):
    """`Course` explains most of these.

    Attributes:
        lanes: the episodes that run side by side.
        hidden: the sizes of the network's hidden layers.
        correction: the reach of a residual agent.
        direct: for a residual agent, that of its `Augmentation`.
        normalize_features: whether they are scaled by what the untrained agent meets in an episode.
        whiten: whether it learns on features that are made uncorrelated. That reveals small
            differences between them, such as between two sensors of one quantity.
        test_episodes: the training episodes on which the weights to keep are chosen.
        reward_weights: in place of the task's while it learns, unless the user gives them.
    """

    algo: str
    steps: int = 15_000_000
    lanes: int = 64
    window: int = 25
    hidden: tuple[int, ...] = (32,)
    learning_rate: float = 0.01
    spread: float = 0.03
    reach: Reach = 1.0
    correction: Reach = 0.1
    caution: float = 0.0
    margin: float = 10.0
    decay: float = 0.0
    orthogonal: bool = False
    normalize_features: bool = True
    whiten: bool = False
    test_episodes: int = 32
    reward_weights: Mapping[str, float] = {}
    residual: str | None = None
    direct: bool = False
    memory: int = 0
    correlate: Sequence[str] = ()

    def steps_per_update(self, window: int) -> int:
        """`es` plays each window twice, with opposite changes to the weights."""
        return self.lanes * window * (2 if self.algo == "es" else 1)


Recipe = Sb3Recipe | PpoRecipe | JaxRecipe


def recipe(
    env_id: str,
    algo: str,
    *,
    scenario: Any = None,
    lidar: Any = None,
    benchmark: bool = False,
    steps: int | None = None,
    residual: str | None = None,
    memory: int | None = None,
    correlate: Sequence[str] | None = None,
) -> Recipe:
    """Return the algorithm's defaults, overridden by the environment's recipe and the arguments."""
    cases = {"benchmark": benchmark, FIELD: scenario == FIELD, LIDAR: bool(lidar)}
    tables = _tables(env_id, cases)
    chosen = {"algo": one_of("algorithm", algo, (*ALGORITHMS, BEST))}
    suitable = algorithms_for(env_id)
    if algo == BEST:
        chosen = tables.get(BEST, {"algo": "gradient" if "gradient" in suitable else PPO_JAX})
    elif algo not in suitable:
        needed = "discrete" if algo in _ONLY_DISCRETE else "continuous"
        raise ValueError(
            f"{algo} needs {needed} actions, which {env_id} does not have. Choose from: "
            f"{', '.join(suitable)}."
        )
    given = {
        "steps": steps,
        "memory": None if memory is None else _checked_memory(memory),
        "residual": residual,
        "correlate": correlate.split(",") if isinstance(correlate, str) else correlate,
    }
    algo = chosen["algo"]
    settings: dict[str, Any] = tables.get(algo, {}) | chosen
    settings |= {k: v for k, v in given.items() if v is not None}
    if residual == NO_RESIDUAL:
        settings["residual"] = None
    if algo == PPO_JAX:
        settings = _SB3_DEFAULTS["ppo"] | tables.get("sb3", {}) | tables.get("ppo", {}) | settings
        settings |= settings.pop("policy_kwargs")
        return PpoRecipe(**_checked(stored.known_keys(settings, PpoRecipe._fields)))
    if algo not in _SB3_DEFAULTS:
        settings = tables.get("jax", {}) | settings
        return JaxRecipe(**_checked(stored.known_keys(settings, JaxRecipe._fields)))
    settings = _checked(_SB3_DEFAULTS[algo] | tables.get("sb3", {}) | settings)
    own = {name: settings.pop(name) for name in Sb3Recipe._fields if name in settings}
    return Sb3Recipe(arguments=settings, **own)


def algorithms_for(env_id: str) -> list[str]:
    """Return those that can learn the environment's kind of action."""
    return [algo for algo in ALGORITHMS if algo not in unsuitable_for(env_id)]


def unsuitable_for(env_id: str) -> Sequence[str]:
    """Return the algorithms that need the other kind of action."""
    from windgym.simulation.build import task_type

    return _ONLY_CONTINUOUS if task_type(env_id).choices else _ONLY_DISCRETE


def _checked_memory(memory: int) -> int:
    memory = whole_number("memory", memory, at_least=0)
    if memory > _LONGEST_MEMORY:
        raise ValueError(
            f"memory must be at most {_LONGEST_MEMORY}. It counts time scales, not steps: 4 gives "
            "averages over 1, 4, 16 and 64 steps."
        )
    return memory


def _checked(settings: Mapping[str, Any]) -> dict[str, Any]:
    """Return the settings if they are finite, and their sizes whole and within the limits."""
    stored.require_finite(settings)
    network = {**settings, **settings.get("policy_kwargs", {})}
    widths = network.get("hidden", network.get("net_arch", ()))
    if isinstance(widths, Sequence):  # SB3 also takes a dictionary
        whole_number("The number of hidden layers", len(widths), at_least=0, at_most=_MOST_LAYERS)
        for width in widths:
            whole_number("A hidden layer's size", width, at_least=1, at_most=_WIDEST_LAYER)
    sizes = {
        name: whole_number(name, settings[name], at_least=1, at_most=largest)
        for name, largest in _LARGEST.items()
        if name in settings
    }
    return {**settings, **sizes}


def reach_of(settings: Recipe) -> NDArray[np.float32]:
    """Return `correction` for a residual agent, and otherwise `reach`."""
    return np.array(settings.correction if settings.residual else settings.reach, np.float32)


def _tables(env_id: str, applies: Mapping[str, bool]) -> dict[str, dict[str, Any]]:
    """Return the environment's tables, overridden by those within each table that `applies`."""
    tables: dict[str, Any] = {}
    for manifest in registry.read_manifests(resources.files(__package__) / "recipes"):
        tables |= manifest.get(env_id, {})
    overrides = {case: tables.pop(case, {}) for case in applies}
    for name in itertools.chain(tables, *overrides.values()):
        one_of(f"table in the recipes of {env_id}", name, (*ALGORITHMS, BEST, "sb3", "jax"))
    for case, own in overrides.items():
        if applies[case]:
            for name, table in own.items():
                tables[name] = table if name == BEST else tables.get(name, {}) | table
    return tables
