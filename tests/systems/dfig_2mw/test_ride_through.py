import math

import dip_table
import gymnasium as gym
import jax
import numpy as np
import pytest

import windgym
from windgym.custom import Law
from windgym.simulation.build import build

ID, PLANT = "WindDFIG-RideThrough-v0", windgym.make_plant("dfig-2mw")
CYCLE, EPISODES = 80, 16


class Held(Law):
    def act(self, task, state, readings):
        return state, (readings["last_d"], readings["last_q"])


def figures(policy, episodes=EPISODES, **options):
    result = windgym.compare(ID, {"it": policy}, episodes=episodes, against="it", **options)
    return result.policies["it"].values


@pytest.fixture(scope="module")
def episodes():
    """Those of `figures`: some with no dip, some ridden through and some not."""
    return [windgym.simulate(ID, "demagnetising", episode=i) for i in range(EPISODES)]


@pytest.mark.parametrize("slip", dip_table.HELD)
def test_a_held_voltage_gives_the_known_peaks(slip):
    runs = (
        windgym.simulate(ID, Held(), **dip_table.options(PLANT, slip, d)) for d in dip_table.DIPS
    )
    assert [run["ir_pu"].max() for run in runs] == pytest.approx(dip_table.HELD[slip], abs=0.006)


@pytest.mark.long
@pytest.mark.parametrize("slip", dip_table.LEAST)
def test_clairvoyant_finds_the_least_peak_within_two_percent(slip):
    found = [figures("clairvoyant", 1, **dip_table.options(PLANT, slip, d)) for d in dip_table.DIPS]
    peaks = [values["peak_current"][0] for values in found]
    assert peaks == pytest.approx(dip_table.LEAST[slip], rel=0.02)
    assert max(values["rms_before"][0] for values in found) < 1e-3


def test_episodes_are_drawn_from_the_stated_ranges():
    simulator = build(ID, {"scenario": "field"})
    states = jax.jit(jax.vmap(simulator.reset))(jax.random.split(jax.random.key(0), 2048))
    script = states.episode.script
    drawn = {
        (-0.25, 0.15): PLANT.slip(states.now.x.Om),
        (0.1, 0.8): script.voltage,
        (0.02, 0.12): script.start,
        (0.08, 0.14): script.seconds,
        (-25, 25): np.degrees(script.jump),
    }
    for (low, high), values in drawn.items():
        assert (values.min(), values.max()) == pytest.approx((low, high), abs=0.01 * (high - low))
    assert script.occurs.mean() == pytest.approx(0.8, abs=0.03)
    assert np.unique(script.unbalance) == pytest.approx([0, 1 / 3, 1 / 2])


def test_an_action_acts_after_one_period_and_within_the_link_s_circle():
    env = gym.make(ID)
    before = env.reset(seed=0)[1]
    first, second = (env.step(np.ones(2, np.float32))[-1] for _ in range(2))
    assert (first["vdr"], first["vqr"]) == pytest.approx((before["vdr"], before["vqr"]), abs=0.01)
    assert (second["vdr"], second["vqr"]) == pytest.approx([second["Vdc"] / 3 / 6**0.5] * 2)


def test_nothing_observed_tells_of_a_dip_before_it_begins():
    def observations(**dip):
        env = gym.make(ID, dip=dip)
        env.reset(seed=0)
        return np.array([env.step(np.zeros(2, np.float32))[0] for _ in range(4)])

    early, late = observations(start=0.001, voltage=0.1), observations(start=0.1, voltage=0.8)
    assert (early == late).all(axis=1).tolist() == [True, True, True, False]


def test_the_current_is_judged_by_its_mean_over_a_cycle_against_the_grid_code(episodes):
    for run in episodes:
        for name, current in (("active", -run["iqs"]), ("reactive", -run["ids"])):
            mean = np.convolve(current / PLANT.In, np.ones(CYCLE) / CYCLE, "valid")
            assert run[name][CYCLE - 1 :] == pytest.approx(mean, abs=1e-4)
        support = np.where(run["V1"] < 0.9, np.minimum(1, 2 * (1 - run["V1"])), 0)
        assert run["reactive_ref"] == pytest.approx(support, abs=1e-5)
        assert np.hypot(run["active_ref"], run["reactive_ref"]).max() < 1 + 1e-5
        assert run["Te"][0] == pytest.approx(float(PLANT.k_opt * run["Om"][0] ** 2), rel=1e-4)


def test_the_metrics_are_what_the_signals_show(episodes):
    values, outcomes = figures("demagnetising"), set()
    for index, run in enumerate(episodes):
        dip = np.flatnonzero(run["V1"] < 1)
        outcome = float(not run["crowbar"].any()) if dip.size else None
        judged = dip[240:][run["reactive_ref"][dip[240:]] > 0]
        expected = {
            "ride_through": math.nan if outcome is None else outcome,
            "peak_current": np.hypot(run["idr"], run["iqr"]).max() / PLANT.In,
            "reactive_delivered": run["reactive"][judged].mean() / run["reactive_ref"][judged[0]]
            if judged.size
            else math.nan,
        }
        own = {name: values[name][index] for name in expected}
        assert own == pytest.approx(expected, abs=0.01, nan_ok=True)
        outcomes.add(outcome)
    assert outcomes == {None, 0, 1}
    assert values["rms_before"].max() < 1e-3


def test_the_estimator_finds_both_sequences_and_the_natural_flux(episodes):
    for run in episodes:
        settled = np.convolve(np.abs(np.diff(run["V1"], prepend=1)), np.ones(CYCLE))[:1601] == 0
        found = {
            name: run[f"{name}_d"] + 1j * run[f"{name}_q"]
            for name in ("positive", "negative", "natural")
        }
        negative = 1j * PLANT.Vs * run["V2"] * np.exp(1j * run["turn"])
        stator, rotor = (run[f"id{side}"] + 1j * run[f"iq{side}"] for side in "sr")
        forced = (1j * PLANT.Vs * run["V1"] - negative - PLANT.Rs * stator) / (1j * PLANT.ws)
        natural = PLANT.Ls * stator + PLANT.M * rotor - forced
        assert np.abs(found["positive"] - 1j * PLANT.Vs * run["V1"])[settled].max() < 0.1
        assert np.abs(found["negative"] - negative)[settled].max() < 0.1
        assert np.abs(found["natural"] - natural)[settled].max() < 0.04 * PLANT.Vs / PLANT.ws


@pytest.mark.parametrize("kind", ["three-phase", "two-phase"])
@pytest.mark.parametrize("angle", [0.0, 0.8, math.pi / 2])
def test_the_estimator_tells_the_kind_of_a_dip_within_a_millisecond(kind, angle):
    dip = {"kind": kind, "voltage": 0.5, "angle": angle, "start": 0.05, "seconds": 0.11}
    run = windgym.simulate(ID, "demagnetising", dip=dip)
    during = np.flatnonzero(run["V1"] < 1)[4:]
    found = np.hypot(run["negative_d"], run["negative_q"]) / PLANT.Vs
    assert found[during] == pytest.approx(run["V2"][during], abs=0.01)


def test_the_crowbar_earns_nothing_for_a_tenth_of_a_second_and_has_a_cost():
    env = gym.make(ID)
    env.reset(seed=0)
    steps = [env.step(np.ones(2, np.float32)) for _ in range(400)]
    rewards, crowbar, costs = np.array([(s[1], s[4]["crowbar"], s[4]["cost"]) for s in steps]).T
    fired = int(crowbar.argmax())
    assert fired > 0
    assert crowbar[fired:].all()
    assert (rewards[fired:] == 0).all()
    assert (rewards[:fired] > 0.75).all()
    assert costs[: fired + 1].tolist() == [0] * fired + [1]
    assert not any(terminated for _, _, terminated, _, _ in steps)


def test_any_episode_without_the_crowbar_earns_more_than_any_with_it():
    values = [figures(name) for name in ("pi", "demagnetising")]
    rewards, rode = (
        np.concatenate([v[name] for v in values]) for name in ("reward", "ride_through")
    )
    assert rewards[rode == 0].max() < 0.75 < rewards[rode == 1].min()


@pytest.mark.parametrize(
    ("dip", "message"),
    [
        ({"voltage": -0.1}, "voltage must be at least 0"),
        ({"voltage": 50}, "share that it leaves, from 0 to 1, not 50"),
        ({"voltage": math.nan}, "must be a finite number"),
        ({"kind": "twophase"}, "Did you mean 'two-phase'"),
        ({"seconds": 0}, "must be greater than 0"),
        ({"start": 0.5}, "an episode lasts 0.4 s"),
        ({"depth": 0.5}, "Unknown key of dip 'depth'"),
        ("two-phase", "dip must be a dictionary"),
    ],
)
def test_an_impossible_dip_is_refused(dip, message):
    with pytest.raises(ValueError, match=message):
        gym.make(ID, dip=dip)


def test_a_dip_to_zero_volts_stays_finite():
    run = windgym.simulate(ID, "demagnetising", dip={"kind": "three-phase", "voltage": 0})
    assert run["V1"].min() == 0
    assert all(np.isfinite(values).all() for values in run.values())
