"""The best commands that can be found for an episode whose whole course is known in advance.

A sound law keeps the plant stable, and a plan adds an offset to each of its commands. Adam improves
the plan along the gradient, through the simulator, of the episode's reward or of a signal's peak.
"""

import functools
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
import optax
from jax import Array
from numpy.typing import NDArray

from windgym.control.law import Around, Command, Law
from windgym.core.threads import stop_if_abandoned
from windgym.core.tree import Tree, on_device, static
from windgym.physics.plant import Signals
from windgym.simulation.loop import Lane, decide, first_lane
from windgym.simulation.rollout import first_states
from windgym.simulation.simulator import Episode, Outcome, Simulator, State
from windgym.tasks.clock import Clock
from windgym.xla.jit import jit

Plans = NDArray[np.float32]
"""By episode, control period and command."""

_ADAM = optax.scale_by_adam(b1=0.8, b2=0.95, eps=1e-20)
_SETBACK = 0.5  # what a trip leaves of an episode's step size
_SHARPNESS = (10.0, 400.0)  # of the smooth peak, at the search's start and end, per unit of signal


class Search(NamedTuple):
    """How to search.

    Attributes:
        rates: for each command, Adam's first step on the plan's increments, in its own unit.
        memory: the seconds over which an increment fades from the plan.
        least_peak: a signal whose peak it lowers, in place of raising the reward. The plan then
            begins with the episode's event, since a peak is no test of one that was expected.
    """

    rates: tuple[float, ...]
    memory: float
    iterations: int
    least_peak: str | None = None


class Planned(Around):
    """A law plus a plan. Its state holds the plan, the step and the law's own state."""

    steps: int = static()

    def start(self, task: Any, readings: Signals) -> tuple[Array, Array, Any]:
        plan = jnp.zeros((self.steps, len(task.commands)))
        return plan, jnp.zeros((), jnp.int32), self.law.start(task, readings)

    def act(self, task: Any, state: Any, readings: Signals) -> tuple[Any, Command]:
        plan, step, inner = state
        inner, command = self.law.act(task, inner, readings)
        return (plan, step + 1, inner), _shifted(command, plan[step])

    def following(self, states: Any, plans: Plans) -> Any:
        """Return a batch's first states with these plans in them."""
        return plans.astype(states[0].dtype), *states[1:]

    def estimates(self, state: Any) -> Signals:
        return self.law.estimates(state[2])


def best_plans(simulator: Simulator, law: Law, keys: Any, search: Search) -> Plans:
    """Return the best plan that was found for each episode. It is never worse than none."""
    from scipy.signal import lfilter

    fading = [1, -np.exp(-simulator.task.control_period / search.memory)]
    shape = (len(keys), int(simulator.steps), len(search.rates))
    simulator = on_device(simulator)
    states = first_states(simulator, keys)
    run = functools.partial(_merits_and_gradients, simulator, law, _Goal(search.least_peak), states)
    may_move = _after_event(simulator, states, np.arange(shape[1])) if search.least_peak else True
    sharpness = np.geomspace(*_SHARPNESS, search.iterations + 1, dtype=np.float32)
    plans = best = np.zeros(shape, np.float32)
    best_merits, paces, adam = np.full(len(keys), -np.inf), np.ones(len(keys)), _ADAM.init(plans)
    for done in range(search.iterations + 1):
        stop_if_abandoned()
        merits, tripped, gradients = map(np.asarray, run(plans, sharpness[done]))
        better = merits > best_merits
        best, best_merits = (
            np.where(better[:, None, None], plans, best),
            np.fmax(merits, best_merits),
        )
        # The gradient is blind to a trip, so such an episode goes back and on more slowly.
        lost = (tripped & ~better) | ~np.isfinite(gradients).all(axis=(1, 2))
        paces[lost] *= _SETBACK
        gradients = np.where(lost[:, None, None], 0, gradients)
        by_increment = lfilter([1], fading, gradients[:, ::-1], axis=1)[:, ::-1]
        direction, adam = _ADAM.update(by_increment.astype(np.float32), adam)
        pace = paces[:, None, None] * (1 - done / search.iterations) ** 2
        increments = np.asarray(may_move) * pace * search.rates * np.asarray(direction)
        change = lfilter([1], fading, increments, axis=1)
        plans = np.where(lost[:, None, None], best, plans + change).astype(np.float32)
    return best


def _shifted(command: Command, offsets: Array) -> Command:
    return tuple(value + offset for value, offset in zip(command, offsets, strict=True))


class _Goal(Tree):
    """What a search raises: the mean reward, or the negative of a signal's peak."""

    least_peak: str | None = static()

    def of_step(self, outcome: Outcome) -> Array:
        value = outcome.signals[self.least_peak] if self.least_peak else outcome.reward
        return jnp.asarray(value * outcome.scored, jnp.float32)

    def merit(self, values: Array, sharpness: Array) -> tuple[Array, Array]:
        """Return it, and the weight of each step in its gradient."""
        if self.least_peak:
            return -values.max(), -jax.nn.softmax(sharpness * values)
        return values.mean(), jnp.ones_like(values)


@jit
def _after_event(simulator: Simulator, states: State, steps: Array) -> Array:
    """Return, by episode and step, whether the event has begun."""

    def of_episode(episode: Episode) -> Array:
        event, task = simulator.task.event(simulator.script_of(episode)), simulator.task
        assert event is not None
        clock = Clock(steps * task.ticks, task.tick_period, simulator.dtype)
        begun: Array = clock.reached(event.start) & (event.size != 0)
        return begun[:, None]

    return jax.vmap(of_episode)(states.episode)


@functools.partial(jit, most_operations=20_000)
def _merits_and_gradients(
    simulator: Simulator, law: Law, goal: _Goal, states: State, plans: Array, sharpness: Array
) -> tuple[Array, Array, Array]:
    """Return each episode's merit, whether it tripped, and the gradient by its plan."""
    one = functools.partial(_there_and_back, simulator, law, goal, sharpness)
    return jax.vmap(one)(states, plans)


def _there_and_back(
    simulator: Simulator, law: Law, goal: _Goal, sharpness: Array, state: State, plan: Array
) -> tuple[Array, Array, Array]:
    """Keep one state for each control period, and run each period again on the way back."""

    def step(lane: Lane, offsets: Array) -> tuple[Lane, Array]:
        lane = lane._replace(state=lane.state._replace(episode=state.episode))
        law_state, command = decide(simulator, law, lane)
        command = _shifted(command, offsets)
        following, outcome, _, _ = simulator.apply(lane.state, command)
        return _without_episode(Lane(following, law_state)), goal.of_step(outcome)

    def forwards(lane: Lane, offsets: Array) -> tuple[Lane, tuple[Lane, Array]]:
        following, reward = step(lane, offsets)
        return following, (lane, reward)

    def backwards(later: list[Array], then: tuple[Lane, Array, Array]) -> tuple[list[Array], Array]:
        leaves, structure = jax.tree.flatten(then[0])

        def of_floats(floats: list[Array], offsets: Array) -> tuple[list[Array], Array]:
            given = iter(floats)
            lane = jax.tree.unflatten(
                structure, [next(given) if _is_float(v) else v for v in leaves]
            )
            following, reward = step(lane, offsets)
            return _floats(following), reward

        _, pull = jax.vjp(of_floats, _floats(leaves), then[1])
        earlier, by_offsets = pull((later, then[2]))
        return earlier, by_offsets

    last, path = jax.lax.scan(forwards, _without_episode(first_lane(simulator, law, state)), plan)
    lanes, values = path
    merit, weights = goal.merit(values, sharpness)
    nothing = [jnp.zeros_like(leaf) for leaf in _floats(last)]
    _, gradient = jax.lax.scan(backwards, nothing, (lanes, plan, weights), reverse=True)
    return merit, last.state.now.tripped, gradient


def _without_episode(lane: Lane) -> Lane:
    """It never changes, so it need not be kept for every period."""
    return lane._replace(state=lane.state._replace(episode=None))  # type: ignore[arg-type]


def _is_float(leaf: Array) -> bool:
    return bool(jnp.issubdtype(leaf.dtype, jnp.floating))


def _floats(tree: Any) -> list[Array]:
    return [leaf for leaf in jax.tree.leaves(tree) if _is_float(leaf)]
