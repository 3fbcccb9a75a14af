import gc
import os
import runpy
from pathlib import Path

import pytest


def pytest_configure(config):
    """Skip the optimising of machine code, which costs the short tests more than it saves.

    The manual's examples and the long tests run optimised, as a user's program does.
    """
    if config.option.markexpr == "not long":
        os.environ.setdefault("XLA_FLAGS", "--xla_backend_optimization_level=0")


@pytest.fixture(scope="session")
def shared_data():
    """The folder of public wind and rotor files, which docs/test-data.md lists."""
    named = os.environ.get("WINDGYM_DATA")
    folder = Path(named or Path(__file__).resolve().parents[2] / "shared" / "data")
    folder = folder.expanduser().resolve()
    if named and not folder.is_dir():
        pytest.fail(f"WINDGYM_DATA names {folder}, which is no folder", pytrace=False)
    if not folder.is_dir():
        pytest.skip("set WINDGYM_DATA to the folder of public files; see docs/test-data.md")
    return folder


@pytest.fixture(scope="session")
def example():
    """The names in examples/own_plant.py. It registers SmallTurbine-v0, which compiles quickly."""
    return runpy.run_path(str(Path(__file__).parents[1] / "examples" / "own_plant.py"))


@pytest.fixture(autouse=True, scope="module")
def _unnamed_opponents_only_where_verdicts_are_tested(request):
    """The other tests read just the rows that they name, and each opponent compiles a program."""
    with pytest.MonkeyPatch.context() as patch:
        if not {"evaluation", "cli"} & {*request.path.relative_to(Path(__file__).parent).parts}:
            patch.setattr("windgym.evaluation.compare.candidates", lambda *_: [])
        yield


@pytest.fixture(autouse=True, scope="module")
def _long_tests_forget_their_programs(request):
    """Or a worker would keep well over 10 GB of them."""
    yield
    if request.config.option.markexpr == "long":
        import jax

        from windgym.xla.jit import Jitted

        for found in gc.get_objects():
            if type(found) is Jitted:
                found._programs.cache_clear()
        jax.clear_caches()
        gc.collect()


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(items):
    """Keep tests that share compiled code on one worker: those of an id, or else of a file."""
    for item in items:
        params = item.callspec.params if hasattr(item, "callspec") else {}
        item.add_marker(pytest.mark.xdist_group(params.get("every_id", item.path.stem)))
