"""What an algorithm is given to learn, and one run of it."""

import contextlib
import sys
import time
from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING, Any

import gymnasium

from windgym.adapters import spaces
from windgym.adapters.jax_env import JaxEnv, make_jax
from windgym.adapters.step_budget import Budget, step_budget
from windgym.core.errors import whole_number
from windgym.core.user_file import named_object
from windgym.core.versions import versions
from windgym.evaluation.anchors import EPISODES, SEED
from windgym.evaluation.columns import REWARD, TRIP_RATE
from windgym.evaluation.runnable_policies import EnvSetup, RunnablePolicy
from windgym.evaluation.running import run_policies
from windgym.evaluation.suite.scores import Run
from windgym.simulation.seeds import evaluation_keys

if TYPE_CHECKING:
    from stable_baselines3.common.vec_env import VecEnv

Algorithm = Callable[["SuiteTask", int], Any]
"""From a task and a seed to a policy, or to None if it cannot take the task's action space."""

_SB3_REFUSAL = "as action spaces but"  # SB3 has no class of error for it
_CLASSICAL = ("windgym.baselines.", "windgym.control.")


class SuiteTask:
    """One task of the suite, with the budget of one run.

    Every step of a Gymnasium or SB3 environment counts against that budget, however it was made.

    Attributes:
        env_id, options: the arguments of `gym.make`.
        steps: the budget.
        observation_space, action_space: those of one environment.
    """

    def __init__(self, env_id: str, options: dict[str, Any], budget: Budget) -> None:
        self.env_id, self.options, self.steps = env_id, dict(options), budget.limit
        self._setup, self._budget = EnvSetup(env_id, options, accommodates=True), budget
        self.observation_space = spaces.observation_space(self._setup.task)
        self.action_space = spaces.action_space(self._setup.task)
        self._declared, self._uses_gradient = 0, False
        self._curve: list[tuple[int, float]] = []

    def make(self) -> gymnasium.Env[Any, Any]:
        return gymnasium.make(self.env_id, **self.options)

    def make_vec(self, num_envs: int) -> gymnasium.vector.VectorEnv[Any, Any, Any]:
        return gymnasium.make_vec(self.env_id, num_envs, **self.options)

    def make_vec_env(self, n_envs: int, seed: int | None = None) -> "VecEnv":
        """Return a batch for SB3."""
        from windgym.adapters.sb3 import make_vec_env

        return make_vec_env(self.env_id, n_envs, seed, self.options)

    def make_jax(self, steps: int, *, gradient: bool = False) -> JaxEnv:
        """Return the pure functions, after declaring the steps that you will take with them."""
        self.declare(steps, gradient=gradient)
        return make_jax(self.env_id, **self.options)

    def declare(self, steps: int, *, gradient: bool = False) -> None:
        """Add steps that cannot be counted, and say whether you differentiate through them."""
        steps = whole_number("The declared steps", steps, at_least=1)
        self._budget.spend(steps)
        self._declared += steps
        self._uses_gradient |= bool(gradient)

    def checkpoint(self, policy: Any, steps: int | None = None) -> None:
        """Add a point to the learning curve, by default at the steps spent so far.

        It costs no steps, and tells you nothing.
        """
        if steps is None:
            steps = self._budget.spent()
        steps = whole_number("A checkpoint's steps", steps, at_least=0, at_most=self.steps)
        self._curve.append((steps, self._scored(self._setup.prepare(policy))[0]))

    def _scored(self, policy: RunnablePolicy) -> tuple[float, float]:
        """Return the mean reward and the share of the episodes that trip."""
        name = "The policy"
        values = run_policies({name: [policy]}, evaluation_keys(SEED, EPISODES))[name].values
        return round(float(values[REWARD.name].mean()), 6), float(values[TRIP_RATE.name].mean())

    def _run(self, algorithm: Algorithm, seed: int) -> Run | None:
        began = time.process_time()
        try:
            policy = algorithm(self, seed)
        except AssertionError as error:
            if _SB3_REFUSAL not in str(error):
                raise
            policy = None
        if policy is None:
            return None
        steps, runnable = self._budget.spent(), self._setup.prepare(policy)
        is_classical = type(runnable.law).__module__.startswith(_CLASSICAL)
        return Run(
            seed,
            *self._scored(runnable),
            counted=steps - self._declared,
            declared=self._declared,
            uses_gradient=self._uses_gradient,
            uses_baseline=is_classical or runnable.corrects is not None,
            curve=sorted(point for point in self._curve if point[0] < steps),
            seconds=round(time.process_time() - began, 1),
        )


def perform(
    algorithm: Algorithm | str, folder: Path, *, env_id: str, steps: int, seed: int, **shared: Any
) -> dict[str, Any]:
    """Do the work of one job. `algorithm` may be FILE.py:NAME."""
    if torch := sys.modules.get("torch"):
        torch.set_num_threads(1)  # the other jobs have the other cores
    with contextlib.ExitStack() as stack:
        stack.enter_context(contextlib.redirect_stdout(sys.stderr))  # stdout is for the result
        budget = stack.enter_context(step_budget(steps))
        function: Algorithm = (
            stack.enter_context(named_object(algorithm))
            if isinstance(algorithm, str)
            else algorithm
        )
        run = SuiteTask(env_id, shared["options"], budget)._run(function, seed)
    return {"run": run and run._asdict(), "versions": versions()}
