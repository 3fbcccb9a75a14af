"""What compiles when, counted rather than timed."""

import jax
import numpy as np
import pytest

import windgym
from windgym.numerics import sin_turns
from windgym.simulation import cache
from windgym.simulation.kernel import Kernel


@pytest.fixture
def events():
    """The names of JAX's stages, one entry for each time that it traces, lowers or compiles."""
    seen = []

    def listen(event, seconds, **_):
        seen.append(event.rpartition("/")[2].removesuffix("_duration"))

    jax.monitoring.register_event_duration_secs_listener(listen)
    yield seen
    jax.monitoring.unregister_event_duration_listener(listen)


def test_new_seeds_records_parameters_gains_and_lengths_do_not_recompile(events, monkeypatch):
    monkeypatch.setenv("WINDGYM_CACHE", "off")

    def compilations(name, rows, **options):
        t = np.arange(rows) * 0.1
        events.clear()
        windgym.compare("WindDFIG-v0", [name], episodes=2, wind=np.c_[t, 7 + np.sin(t)], **options)
        return events.count("backend_compile")

    assert compilations("super-twisting", 100) > 0
    assert compilations("super-twisting", 100) == 0
    changes = {"seed": 1, "params": {"Rr": 0.25}, "plant_error": {"J": 2}, "episode_seconds": 3}
    assert compilations("super-twisting:robust", 5000, **changes) == 0


def sine(_, turns):
    return sin_turns(turns)


@pytest.fixture
def fresh_start(events, monkeypatch, tmp_path):
    """Run a kernel as a new process would; tell its result, and if it was traced and compiled."""
    monkeypatch.setenv("WINDGYM_CACHE", str(tmp_path / "cache"))
    monkeypatch.setattr(sine, "__module__", "windgym.numerics")

    def run():
        jax.clear_caches()
        events.clear()
        value = round(float(Kernel(sine)((), np.float32(0.25))), 3)
        return value, "jaxpr_trace" in events, "backend_compile" in events

    return run


def test_a_second_start_neither_traces_nor_compiles(fresh_start):
    assert [fresh_start(), fresh_start()] == [(1, True, True), (1, False, False)]


def test_a_users_function_is_traced_again_but_not_compiled(fresh_start, monkeypatch):
    monkeypatch.setattr(sine, "__module__", "__main__")
    assert [fresh_start(), fresh_start()] == [(1, True, True), (1, True, False)]


def test_patched_code_is_never_served_from_the_cache(fresh_start, monkeypatch):
    fresh_start()
    monkeypatch.setattr("windgym.numerics._SINE_SERIES", [2.0])
    assert fresh_start() == (0.5, True, True)


def test_a_damaged_or_unwritable_cache_only_costs_time(fresh_start, monkeypatch):
    fresh_start()
    for entry in cache.folder().iterdir():
        entry.write_bytes(entry.read_bytes()[:-9])
    assert [fresh_start(), fresh_start()] == [(1, True, True), (1, False, False)]
    monkeypatch.setenv("WINDGYM_CACHE", str(entry / "below a file"))
    assert fresh_start() == (1, True, True)


def test_the_cache_can_be_switched_off_and_yields_to_the_users_own(fresh_start, monkeypatch):
    with monkeypatch.context() as patch:
        patch.setenv("WINDGYM_CACHE", "off")
        assert fresh_start() == fresh_start() == (1, True, True)
    jax.config.update("jax_compilation_cache_dir", "theirs")
    try:
        assert cache.folder() is None
    finally:
        jax.config.update("jax_compilation_cache_dir", None)
