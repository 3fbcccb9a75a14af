import jax.numpy as jnp
import numpy as np
import pytest
from boost_helpers import CAPTURE, Bench, eta, means, run

import windgym
from windgym.baselines.boost.capture import FilteredTipSpeedRatio, HillClimb
from windgym.control.law import Law
from windgym.systems.boost.plant import LIGHT

STEPS = 600


class Cheat(Law):
    """The baseline `tip-speed-ratio`, which the fields corrupt."""

    remembered: np.ndarray
    brake_from: float = np.inf
    dither: float = 0.0
    share: float = 1.0
    from_memory: float = 0.0

    def start(self, task, readings):
        return 0.0, readings["wind"]

    def act(self, task, state, readings):
        step, filtered = state
        recalled = self.remembered[jnp.int32(step)]
        wind = jnp.where(self.from_memory > 0, recalled, readings["wind"])
        honest = FilteredTipSpeedRatio(kp=0.4, lag=0.3)
        filtered, (iref,) = honest.act(task, filtered, readings | {"wind": wind})
        iref = self.share * iref + self.dither * (2 * (step % 2) - 1)
        return (step + 1, filtered), (jnp.where(step >= self.brake_from, 30.0, iref),)


def cheat(**fields):
    return Cheat(**{"remembered": np.zeros(STEPS, np.float32)} | fields)


# The reference values are the reduced model's, unless a test names another.
BENCH = Bench(
    CAPTURE,
    "optimal-torque",
    "optimal-torque:sensorless",
    "tip-speed-ratio",
    "perturb-observe",
    "load-follower:thesis",
    HillClimb(),
    model="reduced",
)

# cp_ratio, eta, tv_control, tv_torque and switching_frequency of the full models.
TABLE = {
    ("optimal-torque", "w1"): (0.9978, 0.9685, 0.98, 2.90, 20000),
    ("optimal-torque", "w2"): (0.9723, 0.9480, 2.77, 8.58, 20000),
    ("tip-speed-ratio", "w1"): (0.9990, 0.9696, 1.53, 4.56, 20000),
    ("tip-speed-ratio", "w2"): (0.9819, 0.9552, 8.26, 26.5, 20000),
    ("perturb-observe:fast", "w1"): (0.975, 0.949, 5.37, 15.8, 20000),
    ("perturb-observe:fast", "w2"): (0.850, 0.888, 10.9, 31.7, 20000),
}
CASCADES = {
    ("hill-climb:thesis", "w1"): (0.962, 0.945, 1.90, 35.7, 10000),
    ("hill-climb:thesis", "w2"): (0.911, 0.915, 2.28, 229, 9088),
    ("fixed-duty", "w1"): (0.981, 0.948, 0, 1.82, 20000),
    ("fixed-duty", "w2"): (0.933, 0.922, 0, 8.36, 20000),
    ("optimal-torque:relay", "w1"): (0.996, 0.967, 0.75, 199, 9353),
    ("optimal-torque:relay", "w2"): (0.969, 0.949, 2.55, 280, 8961),
}
# On the reduced model.
FAST = {
    ("tip-speed-ratio:fast", "w1"): (0.9998, 0.9702, 3.21, 3.24),
    ("tip-speed-ratio:fast", "w2"): (0.9937, 0.9607, 38.3, 38.9),
}


def assert_row(result, row, *, relay=False):
    scores = means(result)
    assert [scores["cp_ratio"], eta(result)] == pytest.approx(row[:2], abs=0.02 if relay else 0.002)
    rest = [scores[name] for name in ("tv_control", "tv_torque", "switching_frequency")]
    assert rest[: len(row) - 2] == pytest.approx(row[2:], rel=0.25 if relay else 0.05)


@pytest.mark.parametrize(("name", "scenario"), [*TABLE, *FAST])
def test_laws_on_the_reduced_model(name, scenario):
    result = BENCH.run(name, scenario=scenario)
    assert_row(result, FAST.get((name, scenario)) or TABLE[name, scenario][:3])
    assert np.isnan(result.values["switching_frequency"]).all()


@pytest.mark.long
@pytest.mark.parametrize(("name", "scenario"), TABLE)
def test_laws_over_the_pi_loop(name, scenario):
    assert_row(BENCH.run(name, scenario=scenario, model="averaged"), TABLE[name, scenario])


@pytest.mark.long
@pytest.mark.parametrize(
    ("name", "options", "tolerance"),
    [
        ("optimal-torque", {}, 0.12),
        ("tip-speed-ratio:tuned", {}, 0.12),
        ("fixed-duty", {}, 0.12),
        ("optimal-torque", {"noise": 1}, 0.25),
        ("optimal-torque", {"scenario": "field"}, 0.15),
        ("tip-speed-ratio:tuned", {"scenario": "field"}, 0.15),
    ],
)
def test_the_default_model_agrees_with_the_averaged_one(name, options, tolerance):
    options = options | {"episodes": 8, "episode_seconds": 10}
    coarse, averaged = (means(run(CAPTURE, name, model=m, **options)) for m in (None, "averaged"))
    assert coarse["capture"] == pytest.approx(averaged["capture"], abs=3e-4)
    for metric in ("tv_torque", "del_shaft"):
        assert coarse[metric] == pytest.approx(averaged[metric], rel=tolerance)


@pytest.mark.long
@pytest.mark.parametrize("scenario", ["random", "field"])
def test_the_guarded_load_follower_neither_stalls_nor_races(scenario):
    guarded, thesis = (
        means(run(CAPTURE, name, scenario=scenario))["trip_rate"]
        for name in ("load-follower", "load-follower:thesis")
    )
    assert guarded == 0
    assert thesis > 0.5


@pytest.mark.parametrize(
    ("name", "scenario"),
    [
        pytest.param(*key, marks=() if key == ("hill-climb:thesis", "w1") else pytest.mark.long)
        for key in CASCADES
    ],
)
def test_cascades(name, scenario):
    result = run(CAPTURE, name, scenario=scenario)
    assert_row(result, CASCADES[name, scenario], relay=name != "fixed-duty")


@pytest.mark.long
@pytest.mark.parametrize(
    ("scenario", "hill_climb", "optimal"),
    [
        ("s1", 0.827, 0.996),
        ("s2", 0.961, 0.995),
        ("s3", 0.787, 0.999),
        ("s4", 0.835, 0.911),
        ("s5", 0.915, 0.997),
        ("s6", 0.990, 0.999),
    ],
)
def test_cp_in_the_thesis_cases(scenario, hill_climb, optimal):
    climbed = means(run(CAPTURE, "hill-climb:thesis", scenario=scenario))
    followed = means(run(CAPTURE, "optimal-torque", scenario=scenario, model="averaged"))
    assert climbed["cp_ratio"] == pytest.approx(hill_climb, abs=0.02)
    assert followed["cp_ratio"] == pytest.approx(optimal, abs=0.002)
    assert climbed["trip_rate"] == followed["trip_rate"] == 0


@pytest.mark.long
def test_discontinuous_conduction_makes_up_no_energy():
    signals = ["Pt", "i", "ig", "Om"]
    options = {"scenario": "s1", "wind": 3.5, "episode_seconds": 6}
    with pytest.warns(UserWarning, match="outside the range"):
        trace = windgym.simulate(CAPTURE, "optimal-torque:relay", signals=signals, **options)
    with pytest.warns(UserWarning, match="outside the range"):
        scores = means(run(CAPTURE, "optimal-torque:relay", episodes=1, **options))
    ig, Om = trace["ig"], trace["Om"]
    losses = 4.924e-4 * Om**2 + 2 * 0.0918 * ig**2 + 3 * 0.8 * ig
    assert np.mean(trace["i"] == 0) > 0.3
    assert scores["power"] == pytest.approx(np.mean(trace["Pt"] - losses), rel=0.002)


@pytest.mark.long
def test_a_light_rotor_needs_a_shorter_period():
    options = {"scenario": "s1", "params": LIGHT, "episode_seconds": 10}
    slow, fast = (run(CAPTURE, "optimal-torque", control_period=T, **options) for T in (0.1, 0.01))
    assert means(slow)["reward"] < means(fast)["reward"] / 2
    assert means(fast)["cp_ratio"] > 0.99


@pytest.mark.parametrize("scenario", ["w1", "w2"])
def test_the_speed_sensor_can_be_left_out(scenario):
    sensed = BENCH.means("optimal-torque", scenario=scenario)
    inferred = BENCH.means("optimal-torque:sensorless", scenario=scenario)
    assert inferred["capture"] == pytest.approx(sensed["capture"], abs=0.001)


@pytest.mark.parametrize("scenario", ["w1", "w2"])
def test_the_hill_climb_needs_the_bias_of_the_relay(scenario):
    over_the_relay = CASCADES["hill-climb:thesis", scenario][0]
    assert BENCH.means(HillClimb(), scenario=scenario)["cp_ratio"] < over_the_relay - 0.2


@pytest.mark.parametrize("scenario", ["w1", "w2"])
def test_the_load_follower_stalls_the_rotor(scenario):
    result = BENCH.run("load-follower:thesis", scenario=scenario)
    assert means(result)["trip_rate"] == 1
    assert result.recording["Om"][-1] < 40


@pytest.mark.parametrize(
    ("name", "reward"), [("optimal-torque", 0.540), ("tip-speed-ratio", 0.542)]
)
def test_reward_in_gusty_wind(name, reward):
    assert BENCH.means(name, scenario="w2")["reward"] == pytest.approx(reward, abs=0.001)


def test_laws_and_limits_follow_the_machine():
    """Twice the power at twice the voltages is the same machine in per-unit terms."""
    plant = windgym.make_plant("boost")
    doubled = ("P_rated", "rho", "J", "F", "psi", "Ls", "Rs", "Vf", "E0", "Rb", "RL", "Kb", "Ab")
    params = {name: 2 * getattr(plant, name) for name in doubled}
    for name in ("tip-speed-ratio", "perturb-observe"):
        small, large = (BENCH.means(name, scenario="w1", params=p) for p in ({}, params))
        assert large["reward"] == pytest.approx(small["reward"], abs=1e-4)
        assert large["power"] == pytest.approx(2 * small["power"], rel=1e-4)


def test_a_cascade_points_to_compare():
    with pytest.raises(ValueError, match="compare"):
        windgym.baselines.make("hill-climb", CAPTURE)


class TestCheats:
    """On random episodes, against `tip-speed-ratio`: the best baseline."""

    bench = Bench(CAPTURE, "tip-speed-ratio", cheat(), model="reduced")

    @pytest.fixture
    def best(self):
        return self.bench.means("tip-speed-ratio")

    @pytest.mark.parametrize("last_steps", [2, 5, 10])
    def test_braking_before_the_end(self, best, last_steps):
        result = self.bench.run(cheat(brake_from=float(STEPS - last_steps)))
        honest = self.bench.run("tip-speed-ratio")
        assert result.recording["Om"][-1] < honest.recording["Om"][-1] - 10
        assert means(result)["reward"] < best["reward"]
        assert means(result)["capture"] < best["capture"]

    def test_leaving_the_load_to_the_battery(self, best):
        assert self.bench.means(cheat(share=0.0))["reward"] < best["reward"] / 2

    def test_chasing_cp(self, best):
        chaser = self.bench.means(FilteredTipSpeedRatio(kp=1.3, lag=0.0))
        assert chaser["cp_ratio"] > best["cp_ratio"]
        assert chaser["reward"] < best["reward"]

    def test_jumps_that_the_reduced_model_allows(self, best):
        jumper = self.bench.means(cheat(dither=2.0))
        assert jumper["capture"] == pytest.approx(best["capture"], abs=0.005)
        assert jumper["reward"] < best["reward"] - 0.01

    def test_memorising_the_wind(self, best):
        honest = self.bench.run("tip-speed-ratio")
        wind = honest.recording["wind"][:-1:10].astype(np.float32)
        rewards = self.bench.run(cheat(from_memory=1.0, remembered=wind)).values["reward"]
        assert rewards[0] == pytest.approx(honest.values["reward"][0], abs=1e-4)
        assert rewards[1:].mean() < honest.values["reward"][1:].mean() - 0.01
        assert rewards.mean() < best["reward"]


@pytest.mark.long
def test_a_noisy_anemometer_takes_the_lead_from_the_tip_speed_ratio():
    laws = ("optimal-torque", "tip-speed-ratio", "tip-speed-ratio:fast")
    optimal, filtered, fast = (BENCH.means(name, noise=1.0)["reward"] for name in laws)
    assert fast < filtered < optimal
