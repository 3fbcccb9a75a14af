import numpy as np
import pytest

import windgym

ID = "WindDFIG-RideThrough-v0"


def against(opponent, policy, **options):
    rows = {"it": policy, opponent: opponent}
    return windgym.compare(ID, rows, against=opponent, episodes=256, seed=95644, **options)


@pytest.mark.parametrize("scenario", ["random", pytest.param("field", marks=pytest.mark.long)])
def test_the_shipped_agent_learned_from_nothing_and_does_not_brace_itself(scenario):
    assert windgym.agents.load(ID, preset=scenario).card.corrects is None
    result = against("demagnetising", "pretrained", scenario=scenario)
    values = result.policies["it"].values
    assert result.verdict("it").outcome == "win"
    assert values["rms_before"].mean() < 0.005
    assert np.nanmean(values["reactive_delivered"][values["ride_through"] == 1]) > 0.9


@pytest.mark.long
@pytest.mark.parametrize(("algo", "opponent"), [("ppo", "pi"), ("gradient", "demagnetising")])
def test_a_recipe_beats_its_opponent(algo, opponent):
    assert against(opponent, windgym.agents.train(ID, algo)).verdict("it").outcome == "win"
