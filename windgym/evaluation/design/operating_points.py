"""The operating region of a design: instants of training episodes, with errors in the plant."""

from collections.abc import Callable, Mapping
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np

from windgym.control.design.method import Point, Surroundings
from windgym.control.law import Law
from windgym.core.tree import Scalar
from windgym.physics.plant import Signals
from windgym.simulation.rollout import Episodes, first_states
from windgym.simulation.seeds import training_keys
from windgym.simulation.simulator import Simulator
from windgym.simulation.tick import as_floats
from windgym.tasks.clock import Clock
from windgym.xla.precision import double_precision

_POINTS = 8192


class _SmoothClock(Clock):
    """Its count is a real number, so that whatever it times can be differentiated."""

    def sampled_every(self, ticks: int) -> Clock:
        return self


def operating_points(
    simulator: Simulator,
    pilot: Law,
    errors: Mapping[str, float],
    episodes: int,
    random: np.random.Generator,
) -> Point:
    """Return instants at which `pilot` ran the plant, in float64.

    At each, the parameters in `errors` are off by up to that share, and half the time by all of it.
    """
    keys, task = training_keys(random, episodes), simulator.task
    signals, lanes = _visit(simulator, pilot, keys, random)
    drawn = first_states(simulator, keys).episode
    script, wind = jax.tree.map(lambda rows: np.asarray(rows)[lanes], (drawn.script, drawn.wind))
    factors = {k: np.full(len(lanes), f) for k, f in simulator.plant_error.items() if f != 1}
    for name, size in errors.items():
        levels = np.clip(random.uniform(-2, 2, len(lanes)), -1, 1)
        factors[name] = factors.get(name, 1.0) * (1 + size * levels)

    def surroundings(script: Any, wind: Any, factors: Signals, t: Scalar) -> Any:
        script = as_floats(script if simulator.script is None else simulator.script, float)
        wrong = {name: getattr(task.plant, name) * factor for name, factor in factors.items()}

        def at(t: Scalar) -> Surroundings:
            clock = _SmoothClock(t / task.tick_period, task.tick_period, float)
            felt = simulator.wind.at(as_floats(wind, float), t)
            now = task.conditions(task.plant.replace(**wrong), script, clock, felt)
            found = Surroundings({**wrong, **now.drift}, now.disturbance, dict(now.references))
            smooth: Surroundings = jax.tree.map(lambda leaf: jnp.asarray(leaf, float), found)
            return smooth

        (value, slope), (_, bend) = _with_slope(_with_slope(at))(t)
        return value, slope, bend

    held = ("t", *(command.name for command in task.commands), *task.plant.Input._fields)
    state = task.plant.state_type
    with double_precision():
        series = jax.jit(jax.vmap(surroundings))(script, wind, factors, signals["t"])
    return Point(
        state(*(signals[name] for name in state._fields)),
        {name: signals[name] for name in held},
        jax.tree.map(np.asarray, series),
    )


def _visit(
    simulator: Simulator, pilot: Law, keys: Any, random: np.random.Generator
) -> tuple[Signals, Any]:
    """Return the signals at random steps before any trip, and the episode of each."""
    steps, run = int(simulator.steps), Episodes(simulator, pilot, keys)
    stops = random.choice(steps, min(max(_POINTS // len(keys), 1), steps), replace=False) + 1
    rows, running = [], []
    for count in np.diff(np.sort(stops), prepend=0):
        run.advance(int(count))
        rows.append(run.signals())
        running.append(run.seen()[2])
    if not np.any(running):
        raise ValueError("Every episode trips at once, so there is no operating region.")
    kept = np.array(running)
    signals = {k: np.array([row[k] for row in rows], np.float64)[kept] for k in rows[0]}
    return signals, np.nonzero(kept)[1]


def _with_slope(function: Callable[[Scalar], Any]) -> Callable[[Scalar], Any]:
    return lambda t: jax.jvp(function, (t,), (jnp.ones_like(t),))
