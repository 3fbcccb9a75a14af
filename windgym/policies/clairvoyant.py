"""The best commands that can be found for an episode whose whole course is known in advance.

A sound law keeps the plant stable, and a plan adds an offset to each of its commands. Adam improves
the plan along the gradient of the episode's reward, through the simulator.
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
from windgym.core.tree import on_device, static
from windgym.physics.plant import Signals
from windgym.simulation.loop import Lane, decide, first_lane
from windgym.simulation.rollout import first_states
from windgym.simulation.simulator import Simulator, State
from windgym.xla.jit import jit

Plans = NDArray[np.float32]
"""By episode, control period and command."""

_ADAM = optax.scale_by_adam(b1=0.8, b2=0.95, eps=1e-20)
_SETBACK = 0.5  # what a trip leaves of an episode's step size


class Search(NamedTuple):
    """How to search.

    Attributes:
        rates: for each command, Adam's first step on the plan's increments, in its own unit.
        memory: the seconds over which an increment fades from the plan.
    """

    rates: tuple[float, ...]
    memory: float
    iterations: int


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
    run = functools.partial(_rewards_and_gradients, simulator, law, first_states(simulator, keys))
    plans = best = np.zeros(shape, np.float32)
    best_rewards, paces, adam = np.full(len(keys), -np.inf), np.ones(len(keys)), _ADAM.init(plans)
    for done in range(search.iterations + 1):
        stop_if_abandoned()
        rewards, tripped, gradients = map(np.asarray, run(plans))
        better = rewards > best_rewards
        best, best_rewards = (
            np.where(better[:, None, None], plans, best),
            np.fmax(rewards, best_rewards),
        )
        # The gradient is blind to a trip, so such an episode goes back and on more slowly.
        lost = (tripped & ~better) | ~np.isfinite(gradients).all(axis=(1, 2))
        paces[lost] *= _SETBACK
        gradients = np.where(lost[:, None, None], 0, gradients)
        by_increment = lfilter([1], fading, gradients[:, ::-1], axis=1)[:, ::-1]
        direction, adam = _ADAM.update(by_increment.astype(np.float32), adam)
        pace = paces[:, None, None] * (1 - done / search.iterations) ** 2
        change = lfilter([1], fading, pace * search.rates * np.asarray(direction), axis=1)
        plans = np.where(lost[:, None, None], best, plans + change).astype(np.float32)
    return best


def _shifted(command: Command, offsets: Array) -> Command:
    return tuple(value + offset for value, offset in zip(command, offsets, strict=True))


@functools.partial(jit, most_operations=20_000)
def _rewards_and_gradients(
    simulator: Simulator, law: Law, states: State, plans: Array
) -> tuple[Array, Array, Array]:
    """Return each episode's reward, whether it tripped, and the gradient by its plan."""
    return jax.vmap(functools.partial(_there_and_back, simulator, law))(states, plans)


def _there_and_back(
    simulator: Simulator, law: Law, state: State, plan: Array
) -> tuple[Array, Array, Array]:
    """Keep one state for each control period, and run each period again on the way back."""

    def step(lane: Lane, offsets: Array) -> tuple[Lane, Array]:
        lane = lane._replace(state=lane.state._replace(episode=state.episode))
        law_state, command = decide(simulator, law, lane)
        command = _shifted(command, offsets)
        following, outcome, _, _ = simulator.apply(lane.state, command)
        reward = (outcome.reward * outcome.scored).astype(jnp.float32)
        return _without_episode(Lane(following, law_state)), reward

    def forwards(lane: Lane, offsets: Array) -> tuple[Lane, tuple[Lane, Array]]:
        following, reward = step(lane, offsets)
        return following, (lane, reward)

    def backwards(later: list[Array], then: tuple[Lane, Array]) -> tuple[list[Array], Array]:
        leaves, structure = jax.tree.flatten(then[0])

        def of_floats(floats: list[Array], offsets: Array) -> tuple[list[Array], Array]:
            given = iter(floats)
            lane = jax.tree.unflatten(
                structure, [next(given) if _is_float(v) else v for v in leaves]
            )
            following, reward = step(lane, offsets)
            return _floats(following), reward

        _, pull = jax.vjp(of_floats, _floats(leaves), then[1])
        earlier, by_offsets = pull((later, jnp.float32(1)))
        return earlier, by_offsets

    last, path = jax.lax.scan(forwards, _without_episode(first_lane(simulator, law, state)), plan)
    lanes, rewards = path
    nothing = [jnp.zeros_like(leaf) for leaf in _floats(last)]
    _, gradient = jax.lax.scan(backwards, nothing, (lanes, plan), reverse=True)
    return rewards.mean(), last.state.now.tripped, gradient


def _without_episode(lane: Lane) -> Lane:
    """It never changes, so it need not be kept for every period."""
    return lane._replace(state=lane.state._replace(episode=None))  # type: ignore[arg-type]


def _is_float(leaf: Array) -> bool:
    return bool(jnp.issubdtype(leaf.dtype, jnp.floating))


def _floats(tree: Any) -> list[Array]:
    return [leaf for leaf in jax.tree.leaves(tree) if _is_float(leaf)]
