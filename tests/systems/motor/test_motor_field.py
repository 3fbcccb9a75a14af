"""The motor in the scenario `field`, and the laws that are made for it."""

import jax
import numpy as np
import pytest

import windgym
from windgym.baselines.catalogue import find
from windgym.baselines.motor.speed_filter import ObservedSpeed
from windgym.control.gains import with_gains
from windgym.control.law import Law
from windgym.simulation.build import build
from windgym.systems.motor.observers.flux import FluxEstimate, Measurement
from windgym.systems.motor.plant import Load, MotorState
from windgym.systems.motor.windings import Windings
from windgym.tasks.clock import Clock

CONVERTER, SPEED = IDS = ("SinglePhaseMotor-v0", "SinglePhaseMotor-Speed-v0")
KEYS = jax.random.split(jax.random.key(0), 2000)


def field_task(env_id):
    return build(env_id, {"scenario": "field"}).task


def conditions(task, key, tick):
    return task.conditions(task.plant, task.draw(key), Clock(tick, 1e-4, np.float32), None)


def test_the_plants_errors_fill_their_ranges():
    task = field_task(SPEED)
    drift = jax.jit(jax.vmap(lambda key: conditions(task, key, np.int32(0)).drift))(KEYS)
    ranges = {"Rr": (1, 1.4), "Ra": (1, 1.2), "Rb": (1, 1.2), "J": (0.8, 1.3), "C": (0.9, 1.1)}
    ranges |= dict.fromkeys(("La", "Lb", "Lr", "Lm"), (0.9, 1.15))
    factors = {name: np.array(value) / getattr(task.plant, name) for name, value in drift.items()}
    assert factors.keys() == ranges.keys()
    for name, ends in ranges.items():
        assert (factors[name].min(), factors[name].max()) == pytest.approx(ends, abs=0.005)


def test_a_fifth_of_the_converters_episodes_have_an_overload_on_top_of_the_step():
    task, ticks = field_task(CONVERTER), np.arange(0, 5001, 100, dtype=np.int32)

    def episode(key):
        load = jax.vmap(lambda tick: conditions(task, key, tick).disturbance.load_torque)(ticks)
        return load, task.event(task.draw(key)).size

    loads, sizes = map(np.array, jax.jit(jax.vmap(episode))(KEYS))
    jumps = np.count_nonzero(np.diff(loads), axis=1)
    assert np.mean(sizes > 0) == pytest.approx(0.2, abs=0.03)
    assert np.all(jumps[sizes == 0] == 1)
    assert np.all(jumps[sizes > 0] >= 2)
    assert loads[sizes == 0].max() <= 1 < 1.9 < loads.max() <= 2


def test_the_speed_task_has_no_event():
    task = field_task(SPEED)
    assert jax.eval_shape(lambda key: task.event(task.draw(key)), KEYS[0]) is None


def held_current(name, **gains):
    """Return ia's errors and the voltages of a drive's loop, on a winding that a rotor induces."""
    task, law = field_task(CONVERTER), with_gains(find(CONVERTER, name).build(), gains)
    motor, flux, w, wanted = task.plant, Windings(0.3, 0.2), 100.0, 2.0

    def step(carry, _):
        ia, integral = carry
        observed = FluxEstimate(flux, Measurement(w, ia, 0.0, 0.0), None, None)
        integral, u = law.regulate(task, integral, Windings(ia - wanted, 0.0), observed)
        rate = motor.rates(MotorState(w, flux.a, flux.b, ia, 0.0, 0.0), u, Load()).ia
        return (ia + task.control_period * rate, integral), (ia - wanted, u.vs)

    return map(np.array, jax.lax.scan(step, (0.0, 0.0), length=1000)[1])


@pytest.mark.parametrize(
    ("name", "gains", "periods"),
    [
        ("implicit-smc", {"caution": 1.0}, 4),
        ("implicit-super-twisting", {"feed_forward": 0.8}, 100),
        ("boundary-layer", {"feed_forward": 0.8}, 700),
    ],
)
def test_a_smooth_sliding_mode_stops_the_currents_error_and_its_voltage_rests(name, gains, periods):
    errors, voltages = held_current(name, **gains)
    assert np.abs(errors[periods:]).max() < 1e-4
    assert np.ptp(voltages[periods:]) < 0.01


def test_the_explicit_relay_chatters_there():
    _, voltages = held_current("smc")
    assert np.ptp(voltages[-100:]) > 300


class ShowsItsError(Law):
    def act(self, task, state, readings):
        return state, (readings["z1"],)


def test_the_observed_speed_keeps_the_ripple_and_loses_the_noise():
    task, law = field_task(CONVERTER), ObservedSpeed(ShowsItsError(), bandwidth=300.0, horizon=0.0)
    angle = 400 * task.control_period * np.arange(3000)
    ripple = (1 - np.cos(angle)) / (400 * task.plant.J)
    z1 = ripple + np.random.default_rng(0).normal(0, 0.04, angle.size)
    readings = {"z1": z1, "w": 100 + z1, "Teh": 0.5 + np.sin(angle), "dw_ref": 0 * z1}
    first = law.start(task, {name: values[0] for name, values in readings.items()})
    _, (seen,) = jax.lax.scan(lambda state, now: law.act(task, state, now), first, readings)
    assert np.std(ripple) > 0.1
    assert np.sqrt(np.mean((seen - ripple)[500:] ** 2)) < 0.01


@pytest.mark.long
@pytest.mark.parametrize("env_id", IDS)
def test_the_field_preset_wins_under_the_worst_sensors_and_delay(env_id):
    worst = {"scenario": "field", "noise": 2, "delay": field_task(env_id).field_delay}
    field, tuned = windgym.compare(
        env_id, ["pi:field", "pi:tuned"], against="pi:field", **worst
    ).policies.values()
    assert not field.values["trip_rate"].any()
    assert field.values["reward"].mean() > tuned.values["reward"].mean() + 0.01
