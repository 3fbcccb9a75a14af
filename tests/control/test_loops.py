"""A task's loops, closed by each algorithm, on two integrators."""

import math
from types import SimpleNamespace

import jax
import jax.numpy as jnp
import numpy as np
import pytest

import windgym
from windgym.control.feedback.damped_super_twisting import DampedSuperTwisting
from windgym.control.gains import gains_of, with_gains
from windgym.custom import (
    PI,
    BoundaryLayer,
    Implicit,
    Law,
    Loop,
    LoopLaw,
    Loops,
    Relay,
    SuperTwisting,
)

T, INPUT_GAINS, KNOWN = 0.01, np.array([1.0, 4.0]), 0.5


def task_with(loop=None, **loops):
    """Return a task on ds/dt = -b (u - w), which knows the part `KNOWN` of w."""

    def describe(readings):
        pairs = zip(readings["s"], INPUT_GAINS, strict=True)
        return Loops([Loop(s, b, feed_forward=KNOWN, **(loop or {})) for s, b in pairs], **loops)

    return SimpleNamespace(control_period=T, loops=describe)


def last_errors(algorithm, unknown=0.0):
    law, task = LoopLaw(algorithm), task_with()

    def step(carry, _):
        s, z = carry
        z, u = law.act(task, z, {"s": s})
        return (s - T * INPUT_GAINS * (jnp.array(u) - KNOWN - unknown), z), s

    s = jnp.array([1.01, -0.73])
    return np.abs(jax.lax.scan(step, (s, law.start(task, {"s": s})), length=1000)[1][-50:]).max(0)


@pytest.mark.parametrize(
    "algorithm", [PI(5.0, 6.0), BoundaryLayer(2.0, 0.2, 3.0), Implicit(SuperTwisting(4.0, 2.0))]
)
def test_integral_action_removes_what_the_feed_forward_misses(algorithm):
    assert last_errors(algorithm, unknown=0.3).max() < 1e-5


@pytest.mark.parametrize("explicit", [Relay(2.0), SuperTwisting(4.0, 2.0)])
def test_an_implicit_form_takes_each_loop_s_own_input_gain(explicit):
    assert last_errors(Implicit(explicit)).max() < 1e-6 < 1e-4 < last_errors(explicit).min()


@pytest.mark.parametrize("explicit", [PI(1.0, 1.0), DampedSuperTwisting(1.0, 1.0, 1.0)])
def test_only_the_sliding_modes_have_an_implicit_form(explicit):
    with pytest.raises(ValueError, match="has no implicit form"):
        last_errors(Implicit(explicit))


def test_an_integrator_starts_without_a_bump_and_a_relay_at_zero():
    task, at_rest = task_with(start=lambda: (1.0, 2.0)), {"s": (0.0, 0.0)}
    for algorithm, command in ((PI(1.0, 1.0), (1.5, 2.5)), (Implicit(Relay(1.0)), (0.5, 0.5))):
        law = LoopLaw(algorithm)
        assert law.act(task, law.start(task, at_rest), at_rest)[1] == command


def circle(command):
    size = math.hypot(*command)
    return tuple(u / max(size, 1.0) for u in command), size > 1


@pytest.mark.parametrize(
    ("task", "integrators", "command"),
    [
        (task_with(), (3.0, -0.25), (3.5, 0.25)),
        (task_with({"high": 1.0}), (0.0, -0.25), (1.0, 0.25)),
        (
            task_with({"high": 1.0, "clamp": lambda z: np.clip(z, -0.1, 2.0)}),
            (2.0, -0.1),
            (1.0, 0.25),
        ),
        (task_with(shared_limit=circle), (0.0, 0.0), circle((3.5, 0.25))[0]),
        (task_with(command=lambda a, b: (a + b,)), (3.0, -0.25), (3.75,)),
    ],
)
def test_limits_bound_the_command_and_stop_windup(task, integrators, command):
    got = LoopLaw(PI(1.0, 1 / T)).act(task, (0.0, 0.0), {"s": (3.0, -0.25)})
    assert got == (pytest.approx(integrators), pytest.approx(command))


def test_the_gains_of_the_parts_are_the_law_s_own():
    law = with_gains(LoopLaw(Implicit(Relay(1.0))), {"gain": 2, "caution": 3, "lead.s": 4})
    assert list(gains_of(law).items()) == [("gain", 2), ("caution", 3), ("lead.s", 4)]
    assert law.law == LoopLaw(Implicit(Relay(2.0), 3.0))


def test_a_task_without_loops_says_so():
    with pytest.raises(ValueError, match="needs the method `loops`"):
        windgym.compare("WindNREL5MW-v0", {"pi": LoopLaw(PI(1.0, 1.0))})


@pytest.mark.parametrize(
    ("gains", "message"),
    [
        ({"k1": math.nan}, "gain k1 must be a finite number"),
        ({"k2": math.inf}, "gain k2 must be a finite number"),
        ({"filter.id": math.nan}, "gain filter.id must be a finite number"),
        ({"caution": 2.0}, "Unknown gain 'caution'"),
        ({"algorithm": PI(1.0, 1.0)}, "Unknown gain 'algorithm'"),
        ({"filter.nothing": 0.1}, "Unknown reading 'nothing'"),
    ],
)
def test_a_gain_that_is_not_finite_or_not_known_is_refused_by_name(gains, message):
    with pytest.raises(ValueError, match=message):
        windgym.baselines.make("super-twisting", "WindPMSG-v0", **gains)


def test_so_is_a_table_of_gains():
    class Scheduled(Law):
        table: np.ndarray

        def act(self, task, state, readings):
            raise NotImplementedError

    with pytest.raises(ValueError, match="gain table must hold finite numbers"):
        with_gains(Scheduled(np.ones(2)), {"table": np.array([1.0, math.nan])})


@pytest.mark.parametrize("option", ["params", "plant_error"])
def test_so_is_a_plant_s_parameter(option):
    with pytest.raises(ValueError, match=r"Lg.* must be a finite number"):
        windgym.compare("WindPMSG-v0", ["pi"], **{option: {"Lg": math.nan}})
