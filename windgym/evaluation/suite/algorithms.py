"""The built-in algorithms. Each has one setting for all tasks and both budgets.

None tests its weights or scales its features beforehand, as `train` may, since those steps would
count against the budget.
"""

import itertools
from typing import TYPE_CHECKING, Any

from windgym.agents.recipe import (
    PPO_JAX,
    JaxRecipe,
    PpoRecipe,
    Recipe,
    Sb3Recipe,
    algorithms_for,
)
from windgym.agents.run import STAGES, Run
from windgym.agents.training import planned_card

if TYPE_CHECKING:
    from windgym.evaluation.suite.task import SuiteTask

_CHECKPOINTS = 4  # the last is the finished agent

_SHARED: dict[str, Any] = {"steps": 0, "memory": 2}
_REWARDS: dict[str, Any] = {"normalize_reward": True, "subtract_mean": True}
_PPO: dict[str, Any] = {
    "n_steps": 32,
    "batch_size": 512,
    "n_epochs": 5,
    "gamma": 0.98,
    "gae_lambda": 0.9,
}
_PPO_POLICY: dict[str, Any] = {"net_arch": [64, 64], "log_std_init": -1.0}
_PPO_BATCH: dict[str, Any] = {"n_envs": 64, "learning_rate": 0.002, **_SHARED, **_REWARDS}
_OFF_POLICY = {
    "gamma": 0.98,
    "batch_size": 256,
    "learning_starts": 2048,
    "train_freq": 1,
    "policy_kwargs": {"net_arch": [64, 64]},
}
_ASCENT: dict[str, Any] = {"hidden": (32,), "normalize_features": False, **_SHARED}

RECIPES: dict[str, Recipe] = {
    recipe.algo: recipe
    for recipe in (
        Sb3Recipe("ppo", arguments=_PPO | {"policy_kwargs": _PPO_POLICY}, **_PPO_BATCH),
        PpoRecipe(PPO_JAX, **_PPO, **_PPO_POLICY, **_PPO_BATCH),
        Sb3Recipe(
            "sac",
            n_envs=32,
            learning_rate=0.003,
            arguments=_OFF_POLICY | {"ent_coef": "auto_0.05", "tau": 0.02},
            **_SHARED,
        ),
        Sb3Recipe(
            "td3",
            n_envs=32,
            learning_rate=0.003,
            exploration_noise=0.2,
            arguments=_OFF_POLICY | {"tau": 0.02},
            **_SHARED,
        ),
        Sb3Recipe(
            "dqn",
            n_envs=8,
            learning_rate=0.002,
            arguments=_OFF_POLICY | {"target_update_interval": 1000},
            **_SHARED,
        ),
        JaxRecipe("gradient", lanes=16, window=32, learning_rate=0.01, caution=1.0, **_ASCENT),
        JaxRecipe("es", lanes=8, window=100, learning_rate=0.01, spread=0.03, **_ASCENT),
    )
}


def steps_per_update(recipe: Recipe) -> int:
    if isinstance(recipe, JaxRecipe):
        return recipe.steps_per_update(recipe.window)
    rollout = (
        recipe.n_steps if isinstance(recipe, PpoRecipe) else recipe.arguments.get("n_steps", 1)
    )
    return recipe.n_envs * rollout


def learn(recipe: Recipe, task: "SuiteTask", seed: int) -> Any:
    """Make as many whole updates as the budget allows, and return the last policy."""
    if recipe.algo not in algorithms_for(task.env_id):
        return None
    recipe = recipe._replace(steps=task.steps - task.steps % steps_per_update(recipe))
    card = planned_card(task.env_id, recipe, seed, task.options)
    if isinstance(recipe, Sb3Recipe):
        from windgym.agents.sb3_training import train_with_sb3

        def on_stage(stage: int, agent: Any) -> None:
            if stage % (STAGES // _CHECKPOINTS) == 0:
                task.checkpoint(agent)

        run = Run(card)
        return train_with_sb3(card, recipe, task.options, run, progress=False, on_stage=on_stage)

    from windgym.agents.agent import Agent
    from windgym.agents.jax_training import method_for

    method, agent = method_for(card, recipe, task.options), None
    marks = {method.updates * part // _CHECKPOINTS for part in range(_CHECKPOINTS + 1)}
    state = method.start()
    for begin, end in itertools.pairwise(sorted(marks)):
        if agent is not None:
            task.checkpoint(agent)
        task.declare((end - begin) * method.steps_per_update, gradient=recipe.algo == "gradient")
        state, _ = method.advance(state, range(begin, end))
        agent = Agent(method.agent(state, state.learner.weights), card)
    return agent
