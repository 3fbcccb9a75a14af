"""The disk cache saves compiling, and never changes a result."""

import os
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor

import jax
import jax.numpy as jnp
import numpy as np
import pytest

from windgym.xla import cache
from windgym.xla.in_place import inline_device
from windgym.xla.jit import jit

pytestmark = pytest.mark.filterwarnings("error:Error (reading|writing) persistent")
X = np.float32(3)
HIT, MISS = ["hits"], ["misses"]


@pytest.fixture(autouse=True)
def root(monkeypatch, tmp_path):
    monkeypatch.setenv("WINDGYM_CACHE", str(tmp_path / "cache"))
    return tmp_path / "cache"


@pytest.fixture
def start():
    """Run a function as a new process would; tell its result and its uses of the cache."""
    seen = []

    def listen(event, **_):
        if event.endswith(("cache_hits", "cache_misses")):
            seen.append(event.rpartition("_")[2])

    def run(function=lambda x: 2 * x, x=X):
        seen.clear()
        return float(jit(function)(x)), [*seen]

    jax.monitoring.register_event_listener(listen)
    yield run
    jax.monitoring.unregister_event_listener(listen)


@pytest.fixture
def set_in_jax():
    before = dict(jax.config.values)
    yield jax.config.update
    for name, value in before.items():
        if jax.config.values[name] != value:
            jax.config.update(name, value)
    cache.reset_cache()


def entries():
    return sorted(cache.folder().glob("*-cache"))


def test_a_second_start_does_not_compile_and_jax_is_left_as_it_was(start):
    before = dict(jax.config.values)
    assert [start(), start()] == [(6, MISS), (6, HIT)]
    assert jax.config.values == before
    assert cache.folder().stat().st_mode & 0o077 == 0


def test_a_kernel_on_the_callers_thread_is_cached_too(start):
    inline = jax.device_put(np.asarray(X), inline_device())
    assert [start(x=inline), start(x=inline)] == [(6, MISS), (6, HIT)]
    assert start()[0] == 6


@pytest.mark.parametrize("array", [np.asarray, jnp.asarray])
def test_an_edited_table_takes_effect(start, array):
    def priced_at(price):
        table = array(np.full(300, price, np.float32))
        return start(lambda x: jnp.asarray(table)[x.astype(int)])[0]

    assert [priced_at(1), priced_at(7), priced_at(1)] == [1, 7, 1]


def test_an_edited_operator_or_keyword_default_takes_effect(start):
    class Gain:
        def __mul__(self, x, *, factor=2):
            return factor * x

    assert start(lambda x: Gain() * x)[0] == 6
    Gain.__mul__.__kwdefaults__["factor"] = 4
    assert start(lambda x: Gain() * x)[0] == 12
    Gain.__mul__ = lambda _, x: 5 * x
    assert start(lambda x: Gain() * x)[0] == 15


def test_a_function_that_calls_back_into_python_is_not_served_stale(start):
    def through(callback):
        return start(lambda x: jax.pure_callback(callback, jax.ShapeDtypeStruct((), "f"), x))[0]

    assert [through(lambda x: np.float32(1)), through(lambda x: np.float32(2))] == [1, 2]


def test_a_cached_kernel_feeds_a_new_one_in_another_process():
    def compare(policy):
        command = f"-m windgym compare WindDFIG-v0 {policy} --episodes 2 --json".split()
        return subprocess.check_output([sys.executable, *command])

    cold, other = compare("smc"), compare("pi")
    made = entries()
    assert compare("smc") == cold != other
    assert entries() == made != []


@pytest.mark.parametrize("damage", [lambda b: b[:-9], lambda b: b"", lambda b: b[:50] + b[51:]])
def test_a_damaged_entry_is_replaced(start, damage):
    start()
    (entry,) = entries()
    entry.write_bytes(damage(entry.read_bytes()))
    assert [start(), start(), start()] == [(6, []), (6, MISS), (6, HIT)]


def test_an_interrupted_write_does_not_block_later_ones(start):
    start(jnp.square)
    for stamp in cache.folder().glob("*-atime"):
        stamp.unlink()
    assert [start()[0], start()[0], start()] == [6, 6, (6, HIT)]


def test_an_unwritable_folder_only_costs_time(start, root):
    root.write_text("a file, since permissions do not stop the superuser")
    assert start() == (6, [])
    root.unlink()
    (cache.folder() / ".lockfile").mkdir(parents=True)
    assert start() == (6, [])


def test_a_program_that_cannot_compile_raises_and_keeps_the_cache(start):
    start()
    with pytest.raises(jax.errors.JaxRuntimeError, match="absent"):
        start(jax.ffi.ffi_call("absent", jax.ShapeDtypeStruct((), "f")))
    assert start() == (6, HIT)


def test_threads_keep_to_the_cap_and_spare_other_files(start, root, monkeypatch):
    start()
    size, before = entries()[0].stat().st_size, dict(jax.config.values)
    others = [root / name for name in ("a.kernel", "b.shortcut", "my-cache")]
    for path in others:
        path.write_bytes(os.urandom(9 * size))
    monkeypatch.setattr(cache, "_MAX_BYTES", int(3.5 * size))
    with ThreadPoolExecutor(4) as pool:
        results = pool.map(lambda k: start(lambda x: k * x)[0], range(3, 11))
    assert list(results) == list(range(9, 33, 3))
    assert 2 * size < sum(entry.stat().st_size for entry in entries()) <= cache._MAX_BYTES
    assert all(path.exists() for path in others)
    assert jax.config.values == before


def test_another_processor_has_entries_of_its_own(start, monkeypatch):
    start()
    monkeypatch.setitem(np._core._multiarray_umath.__cpu_features__, "FUTURE", True)
    assert start() == (6, MISS)


def test_the_variable_switches_the_cache_off_or_leaves_the_default(start, root, monkeypatch):
    monkeypatch.setenv("XDG_CACHE_HOME", str(root))
    monkeypatch.setenv("WINDGYM_CACHE", "off")
    assert start() == (6, [])
    assert not root.exists()
    monkeypatch.delenv("WINDGYM_CACHE")
    assert start() == (6, MISS)
    assert cache.folder().parent == root / "windgym"


def test_the_users_own_settings_win_even_when_they_come_late(start, set_in_jax, tmp_path):
    start()
    ours = entries()
    set_in_jax("jax_persistent_cache_min_compile_time_secs", 99)
    assert start(jnp.square) == (9, [])
    set_in_jax("jax_persistent_cache_min_compile_time_secs", 0)
    set_in_jax("jax_compilation_cache_dir", str(tmp_path / "theirs"))
    assert start() == (6, MISS)
    assert list((tmp_path / "theirs").iterdir())
    set_in_jax("jax_compilation_cache_dir", None)
    set_in_jax("jax_enable_compilation_cache", False)
    cache.reset_cache()
    assert start(jnp.square) == (9, [])
    assert entries() == ours
