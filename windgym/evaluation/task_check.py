"""Telling the author of a plant or a task what is wrong with it."""

import functools
import warnings
from collections.abc import Iterator
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from windgym.adapters.batch import Batch
from windgym.core.errors import one_of
from windgym.core.tree import Scalar
from windgym.physics.plant import Plant
from windgym.simulation.actions import random_actions
from windgym.simulation.build import WIND_READING, build, has_wind
from windgym.simulation.rollout import first_states
from windgym.simulation.seeds import training_key
from windgym.simulation.simulator import Simulator
from windgym.simulation.tick import as_floats
from windgym.xla.jit import jit
from windgym.xla.precision import double_precision, in_precision

_EPISODES, _STEPS = 64, 50
_STORM = 40.0  # m/s
_BALANCE_TOLERANCE = 1e-6  # of the largest flow; float64 rounding is far below it
_PROBING = 0.05  # states are moved this much off the trim, where a wrong term could hide


def check(env_id: str, **options: Any) -> None:
    """Raise `ValueError` with all that is wrong with a registered environment.

    It looks at the shapes of what the plant and task return, the energy balance, the stability of
    the integrator's step, and whether values stay finite in any wind and under any action.
    """
    simulator = build(env_id, options)
    problems = list(_shape_problems(simulator))
    if not problems:
        problems += [*_physics_problems(simulator, ""), *_value_problems(simulator, "")]
    if not problems and has_wind(env_id):
        for where, wind in ((" in zero wind", 0.0), (" in a storm", _STORM)):
            with warnings.catch_warnings(action="ignore"):  # it is out of range on purpose
                unread = dict.fromkeys(f"wind_{name}" for name in WIND_READING)
                extreme = build(env_id, options | unread | {"wind": wind})
            problems += [*_physics_problems(extreme, where), *_value_problems(extreme, where)]
    if problems:
        raise ValueError("\n- ".join([f"{env_id} has problems:", *problems]))


def _shape_problems(simulator: Simulator) -> Iterator[str]:
    task, plant = simulator.task, simulator.task.plant
    if odd := [choice for choice in task.choices if np.shape(choice) != (len(task.commands),)]:
        yield f"Each of the choices must be a tuple with a number for each command, not {odd[0]!r}."
        return
    x, u, d = (
        kind(*jnp.ones(len(kind._fields)))
        for kind in (plant.state_type, plant.Input, plant.Disturbance)
    )
    rates = plant.rates(x, u, d)
    if type(rates) is not type(x):
        yield f"rates must return a {type(x).__name__} with {', '.join(x._fields)}, not {rates!r}."
        return
    returned = {
        **{f"rates: d{name}/dt": value for name, value in rates._asdict().items()},
        **{f"outputs: {name}": value for name, value in plant.outputs(x, u, d).items()},
        **{f"power: {name}": value for name, value in plant.power(x, u, d)._asdict().items()},
        "stored_energy": plant.stored_energy(x),
    }
    wrong = {name: np.shape(value) for name, value in returned.items() if np.shape(value)}
    for name, shape in wrong.items():
        yield f"{name} has shape {shape}, but must be one number."
    if wrong:
        return

    @in_precision
    def try_everything(simulator: Simulator, key: Array) -> None:
        state = simulator.reset(key)
        _, outcome = simulator.step(state, jnp.zeros(task.action_size))
        if outcome.reward.shape:
            raise ValueError(f"The reward has shape {outcome.reward.shape}, not one number.")
        for name in task.traced_signals:
            one_of("signal in traces", name, outcome.signals)
        for name in task.noise_levels:
            one_of("signal in noise_levels", name, outcome.signals)
        metrics = ["reward", *(metric.name for metric in task.metrics)]
        for name in task.trade_off:
            one_of("metric in trade_off", name, metrics)
        for name in task.tracking_errors:
            one_of("metric in tracking_errors", name, metrics)
        for metric in task.metrics:
            metric.value(simulator.standstill(state))

    try:
        jax.eval_shape(functools.partial(try_everything, simulator), _keys()[0])
    except KeyError as error:
        yield f"The task uses the signal {error}, which neither the plant nor the task gives."
    except jax.errors.JAXTypeError as error:
        cause = str(error).splitlines()[0]
        yield f"JAX cannot trace it; use jax.numpy, and jnp.where in place of `if`. {cause}"
    except (TypeError, ValueError) as error:
        yield f"A reset and one step fail: {error}"


def _physics_problems(simulator: Simulator, where: str) -> Iterator[str]:
    now = first_states(simulator, _keys()).now
    generator = np.random.default_rng(0)

    def moved(values: Any) -> Any:
        values = np.asarray(values, np.float64)
        return values + _PROBING * (np.abs(values) + 1e-3) * generator.normal(size=values.shape)

    with double_precision():
        x, u = jax.tree.map(moved, (now.x, now.u))
        conditions = jax.tree.map(lambda v: np.asarray(v, np.float64), now.conditions)
        imbalance, jacobians = map(np.asarray, _examine_all(simulator.task.plant, x, u, conditions))
    if not (np.isfinite(imbalance).all() and np.isfinite(jacobians).all()):
        yield f"The derivative, its gradient or the power flows are not finite{where}."
        return
    if imbalance.max() > _BALANCE_TOLERANCE:
        yield (
            f"The energy balance does not close{where}: d(stored_energy)/dt differs from "
            f"supplied - delivered - lost by up to {imbalance.max():.2%} of the largest flow."
        )
    step = simulator.task.tick_period / simulator.substeps
    z = np.linalg.eigvals(jacobians) * step
    growth = np.abs(1 + z + z**2 / 2 + z**3 / 6 + z**4 / 24)  # of RK4, in one step
    if (growth > np.maximum(np.abs(np.exp(z)), 1) * 1.001).any():
        rate = np.abs(z).max() / step
        yield (
            f"The integrator's step of {step:.3g} s is unstable{where}: the plant has a mode of "
            f"{rate:.3g} 1/s. Let max_step return stable_step({rate:.3g}) or less."
        )


def _examine(plant: Plant, x: Any, u: Any, conditions: Any) -> tuple[Scalar, Array]:
    """Return the energy balance's relative residual and the state's Jacobian at one point."""
    plant, d = as_floats(plant, float).replace(**conditions.drift), conditions.disturbance
    x = as_floats(plant.constrain(x, u), float)

    def rates(vector: Array) -> Array:
        return jnp.array(plant.rates(type(x)(*vector), u, d), float)

    vector, flows = jnp.array(x), jnp.array(plant.power(x, u, d), float)
    gradient = jax.grad(lambda v: jnp.asarray(plant.stored_energy(type(x)(*v)), float))(vector)
    residual = gradient @ rates(vector) - (flows[0] - flows[1] - flows[2])
    return jnp.abs(residual) / (jnp.abs(flows).max() + 1e-9), jax.jacfwd(rates)(vector)


@jit
def _examine_all(plant: Plant, x: Any, u: Any, conditions: Any) -> tuple[Array, Array]:
    return jax.vmap(_examine, in_axes=(None, 0, 0, 0))(plant, x, u, conditions)


def _keys() -> Any:
    generator = np.random.default_rng(0)
    return np.stack([training_key(generator) for _ in range(_EPISODES)])


def _value_problems(simulator: Simulator, where: str) -> Iterator[str]:
    batch, generator = Batch(simulator, _EPISODES), np.random.default_rng(0)
    batch.frame[:] = batch.start(_keys())
    draw = functools.partial(random_actions, simulator.task, generator, _EPISODES)
    held = draw() if simulator.task.choices else np.sign(draw())
    names = ["the reward", "", "", *batch.signal_names]
    for _ in range(_STEPS):
        finite = np.isfinite(np.vstack([batch.results, batch.signals]))
        if not finite.all():
            broken = ", ".join(name for name, ok in zip(names, finite, strict=True) if not ok.all())
            yield f"Not finite{where}: {broken}. Guard divisions, roots and logarithms."
            return
        # Half the episodes hold a choice or an extreme action, and half act at random.
        batch.step(np.where(np.c_[:_EPISODES] % 2, held, draw()))
