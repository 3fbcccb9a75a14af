"""The example of a user's own plant, and what `check` says when it is broken."""

from pathlib import Path

import gymnasium as gym
import jax
import jax.numpy as jnp
import pytest

import windgym

EXAMPLE = Path(__file__).parents[1] / "examples" / "own_plant.py"


@pytest.fixture
def faulty(example):
    """Registers the example's task with these attributes changed, for one test."""
    name = "Faulty-v0"

    def register(**changed):
        windgym.register(name, type("FaultyTask", (example["CapturePower"],), changed))
        return name

    yield register
    del gym.registry[name], windgym.core.registry.environments()[name]


def test_the_example_is_short_and_uses_only_public_names():
    lines = EXAMPLE.read_text().splitlines()
    assert len(lines) < 120
    assert {line.split()[1] for line in lines if line.startswith("from windgym")} == {
        "windgym",
        "windgym.custom",
    }


def test_the_example_gets_the_ways_in_and_a_report(example, tmp_path):
    env_id = "SmallTurbine-v0"
    windgym.check(env_id)
    observation, _ = gym.make(env_id).reset(seed=2)
    assert gym.make_vec(env_id, 64).reset(seed=0)[0][2] == pytest.approx(observation, abs=1e-4)
    assert windgym.make_jax(env_id).reset(jax.random.key(0))[0].shape == (3,)
    result = windgym.compare(env_id, episodes=4)
    assert 0.95 < result.policies["optimal-torque"].estimate("cp_ratio").mean < 1
    result.save_report(tmp_path / "report.html")
    assert "optimal-torque" in (tmp_path / "report.html").read_text()


def test_the_example_gets_an_environment_for_sb3(example):
    pytest.importorskip("stable_baselines3")
    observation, _ = gym.make("SmallTurbine-v0").reset(seed=2)
    envs = windgym.make_vec_env("SmallTurbine-v0", 64, 0)
    assert envs.reset()[2] == pytest.approx(observation, abs=1e-4)


def rates_with(change):
    return lambda self, x, u, d: change(self.sound_rates(x, u, d), x, d)


@pytest.mark.parametrize(
    ("fault", "message"),
    [
        ({"rates": rates_with(lambda r, x, d: tuple(r))}, "must return a State"),
        (
            {"rates": rates_with(lambda r, x, d: r._replace(speed=jnp.ones(2)))},
            r"dspeed/dt has shape \(2,\)",
        ),
        ({"rates": rates_with(lambda r, x, d: r if x.speed > 0 else x)}, "cannot trace"),
        ({"outputs": lambda self, x, u, d: {}}, "signal 'cp_ratio'"),
        ({"stored_energy": lambda self, x: self.J * x.speed**2}, "energy balance does not close"),
        ({"max_step": lambda self: 0.1}, "step of 0.1 s is unstable: .* 50 1/s"),
        (
            {
                "rates": rates_with(
                    lambda r, x, d: r._replace(torque=r.torque + 1 / d.wind - 1 / d.wind)
                )
            },
            "not finite in zero wind",
        ),
    ],
)
def test_check_names_the_fault(example, faulty, fault, message):
    sound = example["SmallTurbine"]
    name = faulty(plant_type=type("Faulty", (sound,), {"sound_rates": sound.rates, **fault}))
    with pytest.raises(ValueError, match=message):
        windgym.check(name)


def test_noise_on_a_misspelt_signal_is_refused(faulty):
    name = faulty(noise_levels={"sped": 0.05})
    with pytest.raises(KeyError, match="sped"):
        gym.make(name, noise=1).reset(seed=0)


def test_a_shipped_id_cannot_be_taken(example):
    with pytest.raises(ValueError, match="choose another"):
        windgym.register("WindDFIG-v0", example["CapturePower"])


def test_python_control_takes_a_linear_model(example):
    control = pytest.importorskip("control")
    system = control.ss(*example["SmallTurbine"]().linearize([24.5, 48.0], [48.0], wind=7.0))
    assert min(system.poles().real) == pytest.approx(-50)
