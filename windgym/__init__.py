"""Reinforcement-learning environments for wind-energy control, with classical baselines.

Importing this package only registers the environments. JAX, torch and plotting load on first use.
"""

import importlib
import pkgutil
from typing import TYPE_CHECKING, Any

from windgym.core.registry import register, register_shipped

if TYPE_CHECKING:
    from windgym import agents, baselines, custom, wind
    from windgym.adapters.jax_env import make_jax
    from windgym.adapters.sb3 import make_vec_env
    from windgym.deploy.export import export
    from windgym.evaluation.compare import compare, simulate
    from windgym.evaluation.dataset import dataset
    from windgym.evaluation.design.run import design
    from windgym.evaluation.suite.result import load_suite
    from windgym.evaluation.suite.run import suite
    from windgym.evaluation.sweep.run import sweep
    from windgym.evaluation.task_check import check
    from windgym.evaluation.tuning import tune
    from windgym.physics.make_plant import make_plant
    from windgym.policies.wrapped import Wrapped

# `windgym.baselines` and `windgym.agents` live in folders of their own; see setup.py.
__path__ = pkgutil.extend_path(__path__, __name__)

__all__ = [
    "Wrapped",
    "agents",
    "baselines",
    "check",
    "compare",
    "custom",
    "dataset",
    "design",
    "export",
    "load_suite",
    "make_jax",
    "make_plant",
    "make_vec_env",
    "register",
    "simulate",
    "suite",
    "sweep",
    "tune",
    "wind",
]

_SUBPACKAGES = ("agents", "baselines", "custom", "wind")
_HOMES = {
    "Wrapped": "policies.wrapped",
    "check": "evaluation.task_check",
    "compare": "evaluation.compare",
    "dataset": "evaluation.dataset",
    "design": "evaluation.design.run",
    "export": "deploy.export",
    "load_suite": "evaluation.suite.result",
    "make_jax": "adapters.jax_env",
    "make_plant": "physics.make_plant",
    "make_vec_env": "adapters.sb3",
    "simulate": "evaluation.compare",
    "suite": "evaluation.suite.run",
    "sweep": "evaluation.sweep.run",
    "tune": "evaluation.tuning",
}


def __getattr__(name: str) -> Any:
    if name in _SUBPACKAGES:
        return importlib.import_module(f"{__name__}.{name}")
    if name in _HOMES:
        return getattr(importlib.import_module(f"{__name__}.{_HOMES[name]}"), name)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


def __dir__() -> list[str]:
    return sorted({*__all__, *_SUBPACKAGES})


register_shipped()
