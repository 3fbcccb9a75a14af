"""A dataset holds what Gymnasium gives."""

import numpy as np
import pytest
from gymnasium.wrappers import ClipAction

import windgym
from windgym.cli import main
from windgym.evaluation.anchors import EPISODES, SEED, Anchors

minari = pytest.importorskip("minari")

ENV = "WindDFIG-v0"
OPTIONS = {"scenario": "field", "action": "direct", "episode_seconds": 0.1}
FLAGS = ["--scenario", "field", "--action", "direct", "--episode-seconds", "0.1"]


@pytest.fixture(autouse=True)
def _in_an_empty_folder(tmp_path, monkeypatch):
    monkeypatch.setenv("MINARI_DATASETS_PATH", str(tmp_path))


@pytest.fixture
def _made_up_anchors(monkeypatch):
    anchors = Anchors(0.1, 0.2, 0.6, "pi")
    monkeypatch.setattr("windgym.evaluation.dataset.measure_anchors", lambda *_: anchors)


def assert_replays(data, first_seed):
    env = data.recover_environment()
    for seed, episode in enumerate(data, first_seed):
        observation, info = env.reset(seed=seed)
        observations, rewards, *flags, infos = zip(*map(env.step, episode.actions), strict=True)
        assert all(action in env.action_space for action in episode.actions)
        np.testing.assert_allclose(episode.observations, [observation, *observations], atol=2e-3)
        np.testing.assert_allclose(episode.rewards, rewards, atol=2e-3)
        np.testing.assert_array_equal([episode.terminations, episode.truncations], flags)
        assert episode.terminations[-1] or episode.truncations[-1]
        assert episode.infos["cost"].tolist() == [one["cost"] for one in (info, *infos)]
        trips = [one.get("trip", "").encode() for one in (info, *infos)]
        assert episode.infos["trip"].tolist() == trips


@pytest.mark.usefixtures("_made_up_anchors")
def test_the_command_records_episodes_that_gymnasium_replays_with_their_trips(capsys):
    command = ["dataset", ENV, "random", "--episodes", "4", "--seed", "7", *FLAGS]
    assert main(command) == 0
    data = minari.load_dataset(capsys.readouterr().out.strip())
    assert (data.id, len(data)) == ("windgym/WindDFIG/random-v0", 4)
    assert any(episode.terminations[-1] for episode in data)
    assert_replays(data, 7)
    assert minari.get_normalized_score(data, np.array([20, 60])) == pytest.approx([0, 1])

    assert main(command) == 2
    assert main([*command, "--id", "../outside-v0"]) == 2
    assert "../outside-v0" in capsys.readouterr().err
    with pytest.raises(ValueError, match="NaN"):
        windgym.dataset(
            ENV, lambda _: [np.nan, 0], episodes=4, dataset_id=data.id, overwrite=True, **OPTIONS
        )
    assert_replays(minari.load_dataset(data.id), 7)


@pytest.mark.long
@pytest.mark.usefixtures("_made_up_anchors")
@pytest.mark.parametrize(
    ("env_id", "policy", "options"),
    [
        (ENV, "pi:field", OPTIONS),
        (ENV, "pretrained", {"episode_seconds": 0.1}),
        (ENV, lambda observation: 3 * observation[:2], OPTIONS),
        (ENV, windgym.Wrapped(lambda observation: observation[:2], ClipAction), OPTIONS),
        ("WindBoost-MPPT-v0", "clairvoyant", {"episode_seconds": 1}),
        ("WindDFIG-Switched-v0", "hysteresis", {"episode_seconds": 0.002}),
    ],
)
def test_any_policy_can_be_recorded(env_id, policy, options):
    data = windgym.dataset(env_id, policy, episodes=2, **options)
    assert_replays(data, 0)
    assert np.ptp(data[0].actions) > 0


@pytest.mark.long
def test_the_reference_scores_are_the_returns_of_zero_and_of_the_strongest_baseline():
    data = windgym.dataset(ENV, "zero", episodes=1, **OPTIONS)
    best = data.storage.metadata["ref_max_policy"]
    rewards = windgym.compare(
        ENV, ["zero", best], episodes=EPISODES, seed=SEED, **OPTIONS
    ).rewards()
    returns = 100 * np.array([rewards["zero"], rewards[best]])
    assert minari.get_normalized_score(data, returns) == pytest.approx([0, 1], abs=1e-6)
