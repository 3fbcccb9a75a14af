"""What compiles when, counted rather than timed."""

import jax
import numpy as np
import pytest

import windgym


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
