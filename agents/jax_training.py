"""Training in JAX, with tests, logs and checkpoints."""

import contextlib
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from typing import Any, NamedTuple

import jax
import numpy as np
import safetensors.numpy

from windgym.agents.agent import Agent, augmentation_of
from windgym.agents.arrays import flat
from windgym.agents.ascent_stages import Climb
from windgym.agents.card import Card
from windgym.agents.method import Logs, Method
from windgym.agents.ppo_stages import Ppo
from windgym.agents.recipe import JaxRecipe, PpoRecipe
from windgym.agents.run import STAGES, Run, refuse_divergence
from windgym.core import stored
from windgym.core.user_code import renewed
from windgym.simulation.build import build
from windgym.xla.precision import kept_wide


class _Stage(NamedTuple):
    """What a checkpoint holds.

    Attributes:
        reward: that of the latest test.
        best, best_reward: the weights that have done best in the tests.
    """

    updates: Any
    state: Any
    reward: Any
    best: Any
    best_reward: Any


def train_in_jax(
    card: Card, recipe: JaxRecipe | PpoRecipe, options: dict[str, Any], run: Run, *, progress: bool
) -> Agent:
    """Return the agent that did best in the tests on training episodes."""
    method = method_for(card, recipe, options)
    rewards: list[tuple[int, float]] = []
    run.rewards = lambda: rewards
    with contextlib.ExitStack() as closing:
        bar = closing.enter_context(run.bar(0, shown=progress))
        writer = run.logs and closing.enter_context(contextlib.closing(_writer(str(run.logs))))
        tester = closing.enter_context(ThreadPoolExecutor(1))

        def conclude(before: _Stage, updates: int, state: Any, logs: Logs, tested: bool) -> _Stage:
            """Test, report and save a stage, while the next one runs."""
            reached, figures = before._replace(updates=updates, state=state), dict(logs)
            steps = updates * method.steps_per_update
            refuse_divergence(steps, weights=flat(state.learner.weights))
            if tested:
                reached = reached._replace(reward=method.test(state))
                refuse_divergence(steps, rewards=reached.reward)
                figures[updates] = {**logs.get(updates, {}), "test/reward": reached.reward}
            if reached.reward > before.best_reward:
                reached = reached._replace(best=state.learner.weights, best_reward=reached.reward)
            bar.set_postfix_str(f"reward {reached.reward:.5f}", refresh=False)
            bar.update(min(steps, card.steps) - bar.n)
            rewards.extend(_rewards(figures, method.steps_per_update))
            if writer:
                _log(writer, figures, method.steps_per_update)
            if updates > before.updates:
                run.save(_as_bytes(reached))
            return reached

        state = method.start()
        first = _Stage(0, state, 0.0, state.learner.weights, -np.inf)
        if run.state is not None:
            first = _restored(run.state, first)
        done, state = int(first.updates), first.state
        concluded = tester.submit(conclude, first, done, state, {}, run.state is None)
        for stage in range(1, STAGES + 1):
            end, tested = method.updates * stage // STAGES, stage % method.stages_per_test == 0
            if done < end:
                (state, logs), done = method.advance(state, range(done, end)), end
                concluded = tester.submit(conclude, concluded.result(), done, state, logs, tested)
        best = concluded.result().best
    network, steps = method.agent(state, best), done * method.steps_per_update
    refuse_divergence(steps, weights=flat((network.layers, network.normalisation)))
    return Agent(network, run.card(steps))


def method_for(card: Card, recipe: JaxRecipe | PpoRecipe, options: dict[str, Any]) -> Method[Any]:
    augmentation, seed = renewed(augmentation_of(card)), card.seed or 0
    if isinstance(recipe, PpoRecipe):
        return Ppo(build(card.env, options, augmentation.retask), augmentation, recipe, seed)
    weights = {**recipe.reward_weights, **(options.get("reward_weights") or {})}
    simulator = build(card.env, options | {"reward_weights": weights}, augmentation.retask)
    return Climb(simulator, augmentation, recipe, seed)


def _rewards(logs: Logs, steps_per_update: int) -> Iterator[tuple[int, float]]:
    """Those of the rollouts, where a method logs them, and otherwise those of the tests."""
    for updates, figures in logs.items():
        if (reward := figures.get("rollout/reward", figures.get("test/reward"))) is not None:
            yield updates * steps_per_update, float(reward)


def _log(writer: Any, logs: Logs, steps_per_update: int) -> None:
    for updates, figures in logs.items():
        for name, value in figures.items():
            writer.add_scalar(name, float(value), updates * steps_per_update)
    writer.flush()


def _writer(folder: str) -> Any:
    from tensorboard.summary import Writer

    return Writer(folder)


def _as_bytes(stage: _Stage) -> bytes:
    leaves = enumerate(jax.tree.leaves(stage))
    return safetensors.numpy.save({str(i): np.array(leaf, order="C") for i, leaf in leaves})


def _restored(content: bytes, like: _Stage) -> _Stage:
    leaves, structure = jax.tree.flatten(like)
    with stored.expecting("The checkpoint", "of this run", safetensors.SafetensorError):
        arrays = safetensors.numpy.load(content)
        saved = (arrays[str(i)] for i in range(len(arrays)))
        pairs = zip(saved, leaves, strict=True)
        restored: _Stage = jax.tree.unflatten(structure, [a.reshape(np.shape(b)) for a, b in pairs])
        learned = {"weights": restored.state.learner.weights, "best weights": restored.best}
        stored.require_finite({name: flat(weights) for name, weights in learned.items()})
    return restored._replace(state=kept_wide(restored.state))
