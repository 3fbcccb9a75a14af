"""The simulator as pure functions, for users who write their training in JAX."""

import functools
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
from gymnasium.spaces import Box, Discrete
from jax import Array

from windgym.adapters import spaces
from windgym.adapters.autoreset import Spares, episode_keys, restarted
from windgym.adapters.settings import number_of_environments
from windgym.core.tree import REVISION, Tree, is_traced, on_device, static
from windgym.core.user_code import stamped
from windgym.physics.plant import Plant, Signals
from windgym.simulation.actions import action_check, action_shape
from windgym.simulation.build import build, substeps
from windgym.simulation.safety import trip_names
from windgym.simulation.simulator import Simulator, State
from windgym.tasks.task import Task
from windgym.xla.draws import draw
from windgym.xla.precision import in_precision


def make_jax(env_id: str, **options: Any) -> "JaxEnv":
    """Return an environment under which jit, vmap, scan and grad all work."""
    return JaxEnv(on_device(build(env_id, options)), env_id)


class JaxEnv(Tree):
    """Pure `reset` and `step`. After a trip the plant stands still; `autoreset` goes on."""

    simulator: Simulator
    env_id: str = static()

    @property
    def params(self) -> Plant:
        """The machine, as a pytree of float32 parameters; `params.replace(Rr=0.25)` is another."""
        plant: Plant = jax.tree.map(
            lambda v: jnp.asarray(v, jnp.float32), self.simulator.task.plant
        )
        return plant

    @property
    def episode_steps(self) -> int:
        return int(self.simulator.steps)

    @property
    def trip_names(self) -> tuple[str, ...]:
        """The limit for which each value of `info["trip"]` stands. 0 is no trip."""
        return trip_names(self.simulator.task)

    @property
    def observation_space(self) -> Box:
        return spaces.observation_space(self.simulator.task)

    @property
    def action_space(self) -> Box | Discrete:
        return spaces.action_space(self.simulator.task)

    def reset(self, key: Array, params: Plant | None = None) -> tuple[Array, State]:
        """Return the first observation and state. `params` acts as the option of that name.

        Traced parameters cannot be checked, and keep the integrator step of `self.params`.
        """
        if params is not None:
            params = self._checked(params)
        first: tuple[Array, State] = _reset(self.simulator, key, params)
        return first

    def step(self, state: State, action: Any) -> tuple[Array, State, Array, Array, Array, Signals]:
        """Return the observation, state, reward, terminated, truncated and the true signals.

        A traced action cannot raise, so one that holds NaN or is no choice trips the plant.
        """
        result: tuple[Array, State, Array, Array, Array, Signals]
        result = _step(self.simulator, state, _checked(self.simulator.task, action))
        return result

    def autoreset(self, size: int) -> "AutoresetEnv":
        """Return `size` environments in one batch, in which each episode is followed by another."""
        return AutoresetEnv(self.simulator, number_of_environments(size))

    def _checked(self, params: Plant) -> Plant:
        own = self.simulator.task.plant
        params = stamped(params, vars(own).get(REVISION))
        expected: object = jax.tree.structure(own)
        if expected != jax.tree.structure(params):
            raise ValueError(
                "params must be a pytree like sim.params: use sim.params.replace(...)."
            )
        if is_traced((params, self.simulator)):
            return params
        plant = params.with_params({name: getattr(params, name) for name in params.parameters()})
        with jax.ensure_compile_time_eval():
            needed = substeps(self.simulator.task.replace(plant=plant), self.simulator.plant_error)
        if needed > self.simulator.substeps:
            raise ValueError(
                "These parameters need a shorter integrator step. Give them to make_jax as params=."
            )
        return params


class BatchState(NamedTuple):
    episodes: State
    spares: Spares


class AutoresetEnv(Tree):
    """`size` environments. Every array that it takes or gives has one row for each.

    No episode comes twice, and none is among those that `compare` runs.
    """

    simulator: Simulator
    size: int = static()

    def reset(self, key: Array) -> tuple[Array, BatchState]:
        """Return the first observations and the state."""
        first: tuple[Array, BatchState] = _reset_batch(self.simulator, key, self.size)
        return first

    def step(
        self, state: BatchState, actions: Any
    ) -> tuple[Array, BatchState, Array, Array, Array, Signals]:
        """Return the observations, state, rewards, terminated, truncated and the true signals.

        Where an episode has ended, the observation is the first of the next. The rest belongs to
        the one that ended, as does `info["final_observation"]`, from which to bootstrap.
        """
        result: tuple[Array, BatchState, Array, Array, Array, Signals]
        result = _step_batch(
            self.simulator, state, _checked(self.simulator.task, actions, self.size)
        )
        return result


def _checked(task: Task[Any], action: Any, *batch: int) -> Array:
    """Of a traced action only the shape can be checked."""
    if not is_traced(action):
        return jnp.asarray(action_check(task, *batch)(action))
    traced, shape = jnp.asarray(action), (*batch, *action_shape(task))
    if traced.shape != shape:
        raise ValueError(f"The action must have shape {shape}, not {traced.shape}.")
    return traced.reshape(*batch, task.action_size)


@jax.jit
@in_precision
def _reset(simulator: Simulator, key: Array, params: Plant | None) -> tuple[Array, State]:
    state = simulator.reset(key, params)
    return simulator.observe(state), state


@jax.jit
@in_precision
def _step(simulator: Simulator, state: State, action: Array) -> tuple[Any, ...]:
    state, outcome = simulator.step(state, action)
    reward, info = jax.tree.map(lambda v: v.astype(jnp.float32), (outcome.reward, outcome.signals))
    info |= simulator.safety(state, outcome.signals)
    return simulator.observe(state), state, reward, outcome.terminated, outcome.truncated, info


@functools.partial(jax.jit, static_argnames="size")
@in_precision
def _reset_batch(simulator: Simulator, key: Array, size: int) -> tuple[Array, BatchState]:
    key, keys = episode_keys(draw(lambda key: jax.random.bits(key, (2,), jnp.uint32), key), size)
    states = jax.vmap(simulator.reset)(keys)
    spares = Spares(states, jnp.ones(size, bool), key)
    return jax.vmap(simulator.observe)(states), BatchState(states, spares)


@jax.jit
@in_precision
def _step_batch(simulator: Simulator, state: BatchState, actions: Array) -> tuple[Any, ...]:
    step = jax.vmap(_step, (None, 0, 0))
    final, states, rewards, terminated, truncated, info = step(simulator, state.episodes, actions)
    start, ended = jax.vmap(simulator.reset), terminated | truncated
    state = BatchState(*restarted(start, states, state.spares, ended))
    observations = jax.vmap(simulator.observe)(state.episodes)
    return observations, state, rewards, terminated, truncated, info | {"final_observation": final}
