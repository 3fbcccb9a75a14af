"""Climbing the reward a short window of time after another.

Each lane estimates the gradient of its window's reward: by differentiating the simulator, or by
evolution strategies where switches leave that derivative useless.

`explore` plays a window and `climb` learns from it. They are apart so that they compile side by
side. That is also why `climb` goes back through the window by itself, a step at a time: JAX's own
derivative of the loop takes twice as long to trace and compile.
"""

import functools
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
import optax
from jax import Array

from windgym.adapters.autoreset import take_spares
from windgym.agents.arrays import shaped
from windgym.agents.caution import nearness
from windgym.agents.method import is_within, scored
from windgym.core.tree import Scalar, Tree, static
from windgym.physics.plant import Signals
from windgym.policies.features import Harnessed
from windgym.simulation.kernel import Kernel
from windgym.simulation.loop import Lane, advance, first_lane
from windgym.simulation.packing import Layout, pack
from windgym.simulation.simulator import Episode, Outcome, Simulator

ADAM = optax.scale_by_adam(b2=0.99, eps=1e-12)
_OUTLIER = 5.0  # a lane's gradient is cut to this multiple of the usual length
_FORGETTING = 0.05  # the share of that length which each update replaces


class Course(Tree):
    """How to learn.

    Attributes:
        window: the control periods whose reward one update weighs. Later effects go unseen.
        rate: Adam's first step size, which falls to zero over `updates`.
        spread: the standard deviation of the trial changes that `es` makes.
        reach: the action that an output of 1 stands for.
        caution: the reward that a step loses at a limit, or None; see `nearness`.
        period: the updates in an episode.
    """

    algo: str = static()
    window: int = static()
    rate: Scalar
    spread: Scalar
    reach: Scalar
    caution: Scalar | None
    period: Scalar
    updates: Scalar


class Learner(NamedTuple):
    """All that changes. `usual` is the usual length of a lane's gradient, or 0 at first."""

    weights: Array
    adam: Any
    usual: Scalar
    lanes: Lane


class Totals(NamedTuple):
    """Sums over the ends of the windows that did not trip, and each lane's totals for a test."""

    running: Any
    features: Any
    squares: Any
    test: Signals


def with_weights(agent: Harnessed, weights: Any, reach: Scalar) -> Harnessed:
    *hidden, last = shaped(weights, agent.layers)
    return agent.replace(layers=(*hidden, jax.tree.map(lambda leaf: reach * leaf, last)))


@jax.jit
def first_lanes(simulator: Simulator, agent: Harnessed, keys: Array) -> Lane:
    return jax.vmap(lambda key: first_lane(simulator, agent, simulator.reset(key)))(keys)


@Kernel
def explore(
    _: tuple[()],
    course: Course,
    simulator: Simulator,
    agent: Harnessed,
    weights: Array,
    lanes: Lane,
    spares: Lane,
    totals: Totals,
    key: Array,
    index: Array,
    testing: Array,
) -> tuple[Lane, Totals, Any]:
    """Play a window, and also return what `climb` needs of it.

    Except in a test, a lane that trips, or whose turn it is, then takes its spare.
    """
    count = len(spares.state.now.tick)
    play = functools.partial(_play, course, simulator, agent)
    if course.algo == "es":
        keys = jax.random.split(jax.random.fold_in(jax.random.wrap_key_data(key), index), count)
        spread, starts = course.spread * ~testing, (lanes, totals.test)
        (lanes, test), findings = _by_trials(simulator, play, starts, weights, spread, keys)
    else:
        lanes, test, _rewards, findings = play(lanes, totals.test, weights)
    running, features = ~lanes.state.now.tripped, lanes.law_state.features.astype(jnp.float32)
    features = jnp.where(running[:, None], features, 0)
    totals = Totals(
        totals.running + running.sum(),
        totals.features + features.sum(0),
        totals.squares + (features**2).sum(0),
        test,
    )
    # Lanes take turns to restart, so that every update meets every part of an episode.
    turn = jnp.arange(count) * course.period // count == index % course.period
    return take_spares(simulator, (turn | ~running) & ~testing, spares, lanes), totals, findings


@Kernel
def climb(
    _: tuple[()],
    course: Course,
    simulator: Simulator,
    agent: Harnessed,
    learner: Learner,
    findings: Any,
    index: Array,
) -> tuple[Array, Any, Array]:
    """Return the weights, Adam's state and the usual length after the window from these lanes."""
    (weights, adam, usual, lanes), gradients = learner, findings
    if course.algo == "gradient":
        gradients = _by_derivative(course, simulator, agent, weights, lanes, findings)
    gradient, usual = _robust_mean(gradients, usual)
    direction, adam = ADAM.update(gradient, adam)
    return weights + course.rate * (1 - index / course.updates) * direction, adam, usual


def no_findings(course: Course, learner: Learner) -> Any:
    """Return zeros in place of the last result of `explore`."""
    count = len(learner.lanes.state.now.tick)
    if course.algo == "es":
        return np.zeros((count, len(learner.weights)), np.float32)
    words = sum(leaf.size * max(leaf.dtype.itemsize // 4, 1) for leaf in _changing(learner.lanes))
    return np.zeros((course.window, words // count, count), np.uint32)


def _in_episode(lane: Lane, episode: Any) -> Lane:
    """Loops carry and store a lane without its episode, which stays the same."""
    return lane._replace(state=lane.state._replace(episode=episode))


def _changing(lane: Lane) -> list[Array]:
    return jax.tree.leaves(_in_episode(lane, None))


def _lanes_last(lanes: Lane) -> list[Array]:
    return [jnp.moveaxis(leaf, 0, -1) for leaf in _changing(lanes)]


def _step(
    course: Course, simulator: Simulator, law: Harnessed, episode: Episode, lane: Lane
) -> tuple[Lane, Array, Outcome]:
    after, outcome = advance(simulator, law, _in_episode(lane, episode))
    reward = outcome.reward.astype(jnp.float32)
    if course.caution is not None:
        with simulator.precision():
            near = nearness(simulator.task, outcome.signals).astype(jnp.float32)
        reward -= course.caution * near
    reward = jnp.where(is_within(simulator, lane.state), reward, 0)
    return _in_episode(after, None), reward, outcome


def _play(
    course: Course, simulator: Simulator, agent: Harnessed, lanes: Lane, test: Any, weights: Array
) -> tuple[Lane, Signals, Array, Array]:
    """Return the lanes and the test's totals after a window, its mean rewards, and its past.

    The weights are either shared or one row for each lane. The past is the lanes before each step,
    packed, since every array that a loop stores costs code of its own.
    """
    episodes = lanes.state.episode

    def step_lane(weights: Array, episode: Episode, lane: Lane, test: Signals) -> Any:
        law = with_weights(agent, weights, course.reach)
        after, reward, outcome = _step(course, simulator, law, episode, lane)
        return (after, scored(simulator, test, lane.state, outcome)), reward

    def step(carry: tuple[Lane, Signals], _: None) -> tuple[Any, tuple[Array, Array]]:
        axes = (0 if weights.ndim > 1 else None, 0, 0, 0)
        after, rewards = jax.vmap(step_lane, axes)(weights, episodes, *carry)
        with simulator.precision():
            return after, (rewards, pack(_lanes_last(carry[0])))

    first = _in_episode(lanes, None), test
    (lanes, test), (rewards, past) = jax.lax.scan(step, first, length=course.window)
    return _in_episode(lanes, episodes), test, rewards.mean(axis=0), past


def _by_trials(
    simulator: Simulator, play: Any, starts: Any, weights: Array, spread: Scalar, keys: Array
) -> tuple[Any, Array]:
    """Opposite trials meet the same wind, which cancels in their difference.

    They run as twice the lanes, since `vmap` around the loop would cut float64 down.
    """
    change = spread * jax.vmap(lambda key: jax.random.normal(key, weights.shape, jnp.float32))(keys)
    with simulator.precision():
        starts = jax.tree.map(lambda leaf: jnp.concatenate([leaf, leaf]), starts)
    *ends, rewards, _ = play(*starts, jnp.concatenate([weights + change, weights - change]))
    with simulator.precision():
        ends = jax.tree.map(lambda leaf: leaf[: len(keys)], ends)
    rise = jnp.subtract(*rewards.reshape(2, -1))
    return ends, rise[:, None] / (2 * spread**2) * change


def _by_derivative(
    course: Course, simulator: Simulator, agent: Harnessed, weights: Array, lanes: Lane, past: Array
) -> Array:
    """Return each lane's gradient of its mean reward."""
    like, structure = jax.tree.flatten(_in_episode(lanes, None))
    smooth = [i for i, leaf in enumerate(like) if jnp.issubdtype(leaf.dtype, jnp.floating)]
    layers, to_weights = jax.vjp(lambda w: with_weights(agent, w, course.reach).layers, weights)

    def back(episode: Episode, leaves: list[Array], slopes: list[Array]) -> Any:
        def step(layers: Any, values: list[Array]) -> tuple[list[Array], Array]:
            merged = dict(enumerate(leaves)) | dict(zip(smooth, values, strict=True))
            lane = jax.tree.unflatten(structure, merged.values())
            after, reward, _ = _step(course, simulator, agent.replace(layers=layers), episode, lane)
            changed = _changing(after)
            return [changed[i] for i in smooth], reward

        _, pull_back = jax.vjp(step, layers, [leaves[i] for i in smooth])
        with simulator.precision():
            return pull_back((slopes, jnp.float32(1 / course.window)))

    def step_back(carry: Any, words: Array) -> tuple[Any, None]:
        with simulator.precision():
            leaves = Layout.of(_lanes_last(lanes)).unpack(words)
        by_layers, slopes = jax.vmap(back, (0, -1, 0))(lanes.state.episode, leaves, carry[1])
        return (jax.tree.map(jnp.add, carry[0], by_layers), slopes), None

    with simulator.precision():
        slopes = [jnp.zeros_like(like[i]) for i in smooth]
    sums = jax.tree.map(lambda leaf: jnp.zeros((past.shape[-1], *leaf.shape), leaf.dtype), layers)
    (sums, _), _ = jax.lax.scan(step_back, (sums, slopes), past, reverse=True)
    gradients: Array = jax.vmap(to_weights)(sums)[0]
    return gradients


def _robust_mean(gradients: Array, usual: Array) -> tuple[Array, Array]:
    """Average the lanes' gradients, so that none that has exploded can steer the update."""
    lengths = jnp.sqrt((gradients**2).sum(axis=1))
    sound = jnp.isfinite(lengths) & (lengths > 0)
    lengths, count = jnp.where(sound, lengths, 1), jnp.maximum(sound.sum(), 1)
    usual = jnp.where(usual > 0, usual, jnp.exp(jnp.log(lengths).sum() / count))
    kept = jnp.where(sound, jnp.minimum(lengths, _OUTLIER * usual), 0)
    mean = jnp.where(sound[:, None], gradients * (kept / lengths)[:, None], 0).mean(axis=0)
    return mean, usual + _FORGETTING * (jnp.sqrt((kept**2).sum() / count) - usual)
