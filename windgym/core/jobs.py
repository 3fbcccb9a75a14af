"""Independent jobs, on local processes or on Ray. Each is saved as it ends, and runs only once."""

import contextlib
import json
import logging
import multiprocessing
import os
import re
import signal
import sys
import tempfile
import threading
import time
import traceback
import types
from collections.abc import Callable, Iterator, Mapping, Sequence
from multiprocessing.connection import wait
from pathlib import Path
from typing import Any, NamedTuple

import cloudpickle
import filelock

from windgym.core import files, stored
from windgym.core.digests import first_change
from windgym.core.errors import whole_number

FORMAT = 1
_RESULT, _ERROR, _WHAT = "job.json", "error.txt", "the result of a job"
MOST_WORKERS = 1024
_LONGEST_TMPDIR = 75  # bytes; the fork server's socket lies in it, and its path holds 107
_GRACE = 0.5  # s in which a stopped job may remove its scratch files and end its own programs


class Job(NamedTuple):
    """`work(folder, **arguments)` may keep files in its folder, and returns plain data.

    Attributes:
        name: the path of its folder within that of all the jobs.
        inputs: by name, digests of whatever else decides the result; see `changed_input`.
        group: local jobs of one group may follow one another in a process, and so share what it
            has compiled. Any other job gets a new process.
    """

    name: str
    work: Callable[..., Any]
    arguments: Mapping[str, Any]
    inputs: Mapping[str, str] = {}
    group: str | None = None


def run_jobs(
    jobs: Sequence[Job],
    root: Path,
    *,
    workers: int,
    ray_address: str | None = None,
    preloaded: Sequence[str] = (),
    tell: Callable[[str], None] = print,
) -> list[Path]:
    """Run the jobs that `root` lacks, and return the error files of those that failed.

    Args:
        preloaded: modules that local processes inherit rather than import.
    """
    whole_number("workers", workers, at_least=1, at_most=MOST_WORKERS)
    with alone_in(root):
        waiting = [job for job in jobs if not _is_done(job, root)]
        tell(f"{len(jobs) - len(waiting)} of {len(jobs)} jobs are done already.")
        if ray_address:
            ending = _on_ray(waiting, root, ray_address)
        else:
            ending = _locally(waiting, root, workers, preloaded)
        for count, job in enumerate(ending, len(jobs) - len(waiting) + 1):
            tell(f"[{count}/{len(jobs)}] {job.name} {'done' if _is_done(job, root) else 'failed'}")
    return [root / job.name / _ERROR for job in jobs if not _is_done(job, root)]


def finished_jobs(root: Path) -> dict[str, tuple[dict[str, Any], Any]]:
    """Return the arguments and the result of every job that `root` holds, by name."""
    documents = {path.parent: _read(path) for path in sorted(root.rglob(_RESULT))}
    return {
        folder.relative_to(root).as_posix(): (document["arguments"], document["result"])
        for folder, document in documents.items()
    }


def changed_input(folder: Path, inputs: Mapping[str, str]) -> str | None:
    """Return the name of an input that was different when the job in this folder ran, if any."""
    path = folder / _RESULT
    return first_change(_read(path)["inputs"], inputs) if path.exists() else None


def last_words(error_file: Path) -> str:
    """Return the line of a failed job's error that gives its cause: the first after any frames."""
    text = error_file.read_text("utf-8").strip()
    return re.split(r'(?m)^  File ".*\n(?: .*\n)*', text)[-1].partition("\n")[0]


def reopen(folder: Path) -> None:
    """Make a job run again. The files that it has kept stay."""
    folder.mkdir(parents=True, exist_ok=True)
    (folder / _RESULT).unlink(missing_ok=True)


def _read(path: Path) -> dict[str, Any]:
    document = stored.read(path, _WHAT, FORMAT)
    with stored.expecting(path, _WHAT):
        stored.known_keys(document, ("format", "arguments", "inputs", "result"))
        return {
            "arguments": {**document["arguments"]},
            "inputs": {**document.get("inputs", {})},
            "result": document["result"],
        }


@contextlib.contextmanager
def alone_in(root: Path) -> Iterator[None]:
    """Keep other runs out of a folder, which is made if need be."""
    root.mkdir(parents=True, exist_ok=True)
    try:
        lock = filelock.FileLock(root / ".lock").acquire(blocking=False)
    except filelock.Timeout:
        raise ValueError(f"Another run is at work in {root}. Wait for it, or stop it.") from None
    with lock:
        yield


def _is_done(job: Job, root: Path) -> bool:
    path = root / job.name / _RESULT
    if not path.exists():
        return False
    then, now = _read(path)["arguments"], json.loads(json.dumps(job.arguments))
    if changed := [f"{name}={then.get(name)}" for name in now if then.get(name) != now[name]]:
        raise ValueError(
            f"{path.parent} holds a job that ran with {', '.join(changed)}. "
            "Repeat the first command, or choose another --out."
        )
    return True


def _perform(job: Job, folder: Path) -> None:
    """Leave the job's result or its error in the folder."""
    (folder / _ERROR).unlink(missing_ok=True)
    try:
        result = job.work(folder, **job.arguments)
        document = {"format": FORMAT, "arguments": job.arguments, "inputs": job.inputs}
        stored.write(folder / _RESULT, document | {"result": result}, overwrite=False)
    except Exception:
        files.write_text(folder / _ERROR, traceback.format_exc(), overwrite=True)


class _Worker:
    """A process that performs the jobs that it is sent, so that not even a crash reaches others."""

    def __init__(self, context: Any, root: Path) -> None:
        self._root = root
        self.pipe, theirs = context.Pipe()
        self.process = context.Process(target=_as_child, args=(theirs, root))
        # Otherwise the child would run the user's script again. Jobs bring its functions along.
        main, sys.modules["__main__"] = sys.modules["__main__"], types.ModuleType("__main__")
        try:
            self.process.start()
        finally:
            sys.modules["__main__"] = main
        theirs.close()

    def send(self, job: Job | None) -> None:
        """None ends the process."""
        self.pipe.send_bytes(cloudpickle.dumps(job))

    def has_survived(self, job: Job) -> bool:
        """Call it once the job is over. A crash is left as the job's error."""
        with contextlib.suppress(EOFError, ConnectionError):
            if self.pipe.poll():
                return bool(self.pipe.recv())
        self.process.join()
        message = f"Its process ended with the status {self.process.exitcode}.\n"
        files.write_text(self._root / job.name / _ERROR, message, overwrite=True)
        return False


def _locally(
    jobs: Sequence[Job], root: Path, workers: int, preloaded: Sequence[str]
) -> Iterator[Job]:
    # A plain fork would copy JAX's threads, but the server never starts them.
    has_socket = sys.platform == "linux" and len(tempfile.gettempdirb()) <= _LONGEST_TMPDIR
    method = "forkserver" if has_socket else "spawn"
    context: Any = multiprocessing.get_context(method)
    context.set_forkserver_preload(list(preloaded))
    waiting = list(jobs)
    running: dict[_Worker, Job] = {}

    def give(worker: _Worker, job: Job) -> None:
        waiting.remove(job)
        running[worker] = job
        worker.send(job)

    try:
        while waiting or running:
            while waiting and len(running) < workers:
                begun = {job.group for job in running.values()} - {None}
                give(_Worker(context, root), min(waiting, key=lambda job: job.group in begun))
            watched = {end: w for w in running for end in (w.pipe, w.process.sentinel)}
            worker = watched[wait(watched)[0]]
            job = running[worker]
            alike = next((one for one in waiting if job.group and one.group == job.group), None)
            if (is_alive := worker.has_survived(job)) and alike:
                give(worker, alike)
            else:
                if is_alive:
                    worker.send(None)
                    worker.process.join()
                del running[worker]
            yield job
    finally:
        _stop([worker.process for worker in running])


def _stop(processes: Sequence[Any]) -> None:
    for process in processes:
        process.terminate()
    deadline = time.monotonic() + _GRACE
    for process in processes:
        process.join(max(deadline - time.monotonic(), 0))
        process.kill()
        process.join()


def _as_child(pipe: Any, root: Path) -> None:
    def end_with_parent() -> None:
        """An orphan would race with the run that resumes its job."""
        multiprocessing.parent_process().join()  # type: ignore[union-attr]
        os.kill(os.getpid(), signal.SIGTERM)
        time.sleep(_GRACE)
        os._exit(1)

    signal.signal(signal.SIGINT, signal.SIG_IGN)  # the parent reports an interruption
    signal.signal(signal.SIGTERM, lambda *_: sys.exit(1))
    threading.Thread(target=end_with_parent, daemon=True).start()
    while job := cloudpickle.loads(pipe.recv_bytes()):
        _perform(job, root / job.name)
        pipe.send(True)


def _on_ray(jobs: Sequence[Job], root: Path, address: str) -> Iterator[Job]:
    """The cluster need not share our disk: each job's files come back with it."""
    try:
        import ray
    except ImportError:
        raise ValueError('--ray needs Ray: pip install "windgym-jax[ray]".') from None
    try:
        ray.init(address, logging_level=logging.ERROR)
    except (ConnectionError, ValueError) as error:
        raise ValueError(f"No Ray cluster answers at {address}. {error}") from error
    try:
        remote = ray.remote(num_cpus=1, max_retries=0)(_elsewhere)
        running = {remote.remote(job): job for job in jobs}
        while running:
            (ready,), _ = ray.wait(list(running))
            job = running.pop(ready)
            try:
                made = ray.get(ready)
            except ray.exceptions.RayError as error:
                made = {_ERROR: str(error).encode()}
            (root / job.name / _ERROR).unlink(missing_ok=True)
            for name in sorted(made, key=lambda name: name == _RESULT):  # the result goes last
                with files.atomic_write(root / job.name / name, overwrite=True) as scratch:
                    scratch.write_bytes(made[name])
            yield job
    finally:
        ray.shutdown()


def _elsewhere(job: Job) -> dict[str, bytes]:
    with tempfile.TemporaryDirectory() as folder:
        _perform(job, Path(folder))
        made = (path for path in Path(folder).rglob("*") if path.is_file())
        return {path.relative_to(folder).as_posix(): path.read_bytes() for path in made}
