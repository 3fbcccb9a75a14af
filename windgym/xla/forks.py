"""Noticing a process that was forked after JAX had started, where JAX would wait for ever."""

import os
import sys
from pathlib import Path


def require_usable_jax() -> None:
    """Raise if this process holds a running JAX without its threads."""
    if _inherited_jax:
        raise RuntimeError(
            "This process was forked after JAX had started, and JAX would hang in it. Start the "
            'workers with "spawn": vector_kwargs={"context": "spawn"} in gym.make_vec, '
            'start_method="spawn" in SubprocVecEnv, or multiprocessing.get_context("spawn"). '
            "One batch, from gym.make_vec(id, n) or windgym.make_vec_env, is faster still."
        )


def _jax_has_started() -> bool:
    # JAX has no public way to ask this, and its private function takes a lock that may be held.
    return bool(getattr(sys.modules.get("jax._src.xla_bridge"), "_backends", None))


def _note_fork() -> None:
    global _inherited_jax
    _inherited_jax = _jax_has_started()


# A fork before this import shows in the threads: a JAX that started here has many.
_inherited_jax = _jax_has_started() and len(list(Path("/proc/self/task").glob("*"))) == 1
if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_note_fork)
