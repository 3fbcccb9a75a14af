"""A leaderboard of made-up scores: what it stores, how it grows, and what its tables say."""

import json

import numpy as np
import pytest
from scipy import stats

from windgym.baselines import catalogue, strongest
from windgym.core import registry
from windgym.evaluation.leaderboard import tables
from windgym.evaluation.leaderboard.check import shipped_rows
from windgym.evaluation.leaderboard.folder import Folder
from windgym.evaluation.leaderboard.plan import jobs_for
from windgym.evaluation.leaderboard.ranking import rank
from windgym.evaluation.leaderboard.results import (
    FIELD,
    FIELD_NOISE,
    FIELD_RESISTANCE,
    PUBLISHED,
    RANDOM,
    read_leaderboard,
)
from windgym.evaluation.leaderboard.trials import Entry, Protocol

ENV, PROTOCOL, EVENTS = "WindDFIG-v0", Protocol(8, 0, {}, {}), [1, 6]
WIND = np.random.default_rng(0).uniform(0.5, 0.6, 8)


def trial(name, lead, condition=FIELD, chattering=10.0, trips=0, **entry):
    in_event = np.isin(np.arange(8), EVENTS)
    values = {
        "reward": WIND + lead,
        "rms_torque": WIND,
        "tv_torque": np.where(in_event, 100, chattering),
        "trip_rate": np.arange(8) < trips,
    }
    kind = "tuned" if catalogue.family(name) in catalogue.names(ENV) else "learned"
    shared = {"env": ENV, "condition": condition, "wind": None, "events": EVENTS}
    return shared | {"entry": Entry(name, kind, **entry)._asdict(), "values": values}


LAWS = [
    trial("lqg:field", 0),
    trial("lqg:field", -0.1, FIELD_NOISE),
    trial("pi:field", -0.01),
    trial("smc:field", -0.02, chattering=20),
    trial("pi:tuned", -0.3),
]
LABEL = "pi:field + best:field"
AGENT = [
    trial("best:field", 0.02 + seed / 1000, condition, 5, trips, residual="pi:field", seconds=1.0)
    for condition, trips in ((FIELD, 0), (FIELD_NOISE, 2))
    for seed in range(3)
]


@pytest.fixture
def stored(tmp_path):
    rank(LAWS + AGENT, PROTOCOL).save(tmp_path / "leaderboard.json", overwrite=False)
    return read_leaderboard(tmp_path / "leaderboard.json")


def test_a_stored_lead_is_students_interval_of_the_paired_episodes():
    lead = np.linspace(-0.01, 0.03, 8)
    row = rank([*LAWS, trial("agent", lead)], PROTOCOL).envs[ENV].rows["agent"]
    expected = stats.ttest_1samp(lead, 0).confidence_interval()
    assert row.scores[FIELD].differences["reward"][1:] == pytest.approx(expected, abs=1e-6)


def test_a_new_baseline_changes_the_verdict_as_if_it_had_always_been_there(stored):
    new = [trial("passivity:field", 0.1, chattering=2), trial("passivity:field", 0, FIELD_NOISE)]
    grown, whole = rank(new, PROTOCOL, stored).envs[ENV], rank(LAWS + AGENT + new, PROTOCOL)
    assert tables.verdict(stored.envs[ENV], "best:field", FIELD) == "wins"
    assert tables.verdict(grown, "best:field", FIELD) == "loses"
    assert grown == whole.envs[ENV]
    assert tables.unbeaten(stored).rows[1:] == []
    assert tables.unbeaten(whole).rows[1][:4] == [FIELD, ENV, "passivity:field", LABEL]


def test_a_variation_has_no_verdict_until_the_fields_best_law_has_met_it(stored):
    grown = rank([trial("passivity:field", 0.1)], PROTOCOL, stored)
    assert grown.envs[ENV].references == {FIELD: "passivity:field"}
    assert tables.outside_training(grown).rows[1:] == []


def test_another_agent_replaces_its_whole_row_but_a_leftover_seed_does_not(stored):
    assert rank(AGENT[::3], PROTOCOL, stored) == stored
    row = rank([trial("best:field", 0.05)], PROTOCOL, stored).envs[ENV].rows["best:field"]
    assert (row.seeds, list(row.scores)) == (1, [FIELD])


def test_a_law_that_is_scored_again_keeps_only_what_does_not_follow_from_that(stored):
    board = rank([trial("lqg:field", 0, RANDOM)], PROTOCOL, stored)
    board = rank([trial("lqg:field", 0.001)], PROTOCOL, board)
    assert list(board.envs[ENV].rows["lqg:field"].scores) == [FIELD, RANDOM]


def test_the_tables_give_the_calm_episodes_the_variations_and_the_corrected_law(stored):
    calm = next(t for t in tables.tables_of(stored.envs[ENV]) if "without an event" in t.title)
    assert "6 episodes" in calm.title
    assert [(row[0], row[-1]) for row in calm.rows[1:]] == [
        ("smc:field", "20"),
        (LABEL, "0.25 x; -15 (-15 to -15)"),
    ]
    field, outside = tables.overview(stored)
    assert field.rows[1][-2:] == ["wins", "wins"]
    assert outside.rows[1] == [ENV, LABEL, "lqg:field", "25 % / 0 %; 0.885 x"]


def test_only_the_rows_that_tables_pair_keep_their_physical_episodes(stored):
    rows = stored.envs[ENV].rows
    detailed = {name for name, row in rows.items() if row.table(FIELD, "tv_torque").size}
    assert detailed == {"lqg:field", "smc:field", "best:field"}
    assert rows["pi:field"].scores[FIELD].means["tv_torque"] == 32.5


def test_the_check_covers_the_fields_agent_and_presets(stored):
    board = rank([trial("pretrained:field", 0)], PROTOCOL, stored)
    expected = ["lqg:field", "pi:field", "smc:field", "pretrained:field"]
    assert (shipped_rows(board, ENV, FIELD), shipped_rows(board, ENV)) == (expected, [])


@pytest.mark.parametrize("damage", [[[0.5] * 8], [[0.5] * 7] * 3, [[None] * 8] * 3, "text"])
def test_a_file_that_lacks_seeds_or_episodes_is_refused(stored, tmp_path, damage):
    document = stored.to_dict()
    document["envs"][ENV]["rows"]["best:field"]["episodes"][FIELD]["reward"] = damage
    (tmp_path / "damaged.json").write_text(json.dumps(document))
    with pytest.raises(ValueError, match="is damaged"):
        read_leaderboard(tmp_path / "damaged.json")


@pytest.mark.parametrize("change", [{"seed": 1}, {"episodes": 9}, {"options": {"noise": 2.0}}])
def test_a_file_is_extended_only_on_its_own_episodes(stored, tmp_path, change):
    with pytest.raises(ValueError, match=f"has {next(iter(change))}="):
        Folder(tmp_path, PROTOCOL._replace(**change))


def test_a_file_is_extended_only_with_its_own_wind_wherever_that_lies(tmp_path):
    def protocol(name, text):
        (tmp_path / name).write_text(text)
        return PROTOCOL._replace(record={"wind": str(tmp_path / name)})

    rank(LAWS, protocol("first.csv", "1")).save(tmp_path / "leaderboard.json", overwrite=False)
    assert Folder(tmp_path, protocol("moved.csv", "1")).earlier
    with pytest.raises(ValueError, match="has record="):
        Folder(tmp_path, protocol("other.csv", "2"))


def test_a_file_is_extended_only_with_its_own_rotor_table(tmp_path):
    table = tmp_path / "rotor.txt"
    protocol = PROTOCOL._replace(options={"rotor_table": str(table)})
    table.write_text("1")
    rank([], protocol).save(tmp_path / "leaderboard.json", overwrite=False)
    assert Folder(tmp_path, protocol).earlier
    table.write_text("2")
    with pytest.raises(ValueError, match="has files="):
        Folder(tmp_path, protocol)


def test_a_file_in_format_1_is_not_extended(tmp_path):
    document = json.loads(PUBLISHED.read_text()) | {"format": 1, "envs": {}}
    (tmp_path / "leaderboard.json").write_text(json.dumps(document))
    with pytest.raises(ValueError, match="format 1"):
        Folder(tmp_path, PROTOCOL)
    assert Folder(tmp_path, PROTOCOL, overwrite=True).earlier is None


@pytest.mark.parametrize(("seeds", "trained"), [(3, 0), (4, 4)])
def test_a_row_is_trained_again_only_for_more_seeds(stored, tmp_path, seeds, trained):
    plan = {"algos": ["best"], "weights": (), "training": {}, "scenario": FIELD, "conditions": []}
    jobs = list(jobs_for(ENV, PROTOCOL, seeds=seeds, **plan))
    assert len(Folder(tmp_path, PROTOCOL).needed(jobs, seeds)) == trained


def test_a_variation_scales_every_resistance_and_needs_a_plant_that_has_one():
    given = PROTOCOL._replace(options={"plant_error": {"Rr": 2.0, "J": 3.0}})
    factors = given.conditions(ENV, FIELD)[FIELD_RESISTANCE]["plant_error"]
    assert factors == {"Rs": 1.5, "Rr": 3.0, "J": 3.0}
    assert list(PROTOCOL.conditions("WindNREL5MW-v0", FIELD)) == [FIELD, FIELD_NOISE]


def test_every_sliding_family_is_a_baseline():
    families = {name for env in registry.environments() for name in catalogue.names(env)}
    assert families >= strongest._SLIDING_FAMILIES
