"""Results are written whole, and never over another run's."""

from pathlib import Path

import pytest

from windgym.cli.runs import new_run_folder
from windgym.core import files


def contents(folder):
    found = (path for path in folder.rglob("*") if path.is_file())
    return {path.relative_to(folder).as_posix(): path.read_text() for path in found}


def test_runs_that_begin_in_the_same_second_have_their_own_folders(monkeypatch):
    monkeypatch.setattr("time.strftime", lambda _: "now")
    assert len({new_run_folder("run") for _ in range(10)}) == 10


def test_a_file_that_another_run_wrote_meanwhile_stays(tmp_path):
    def slow_run():
        with files.atomic_write(tmp_path / "a", overwrite=False) as scratch:
            scratch.write_text("slow")
            files.write_text(tmp_path / "a", "quick", overwrite=False)

    with pytest.raises(FileExistsError):
        slow_run()
    assert contents(tmp_path) == {"a": "quick"}


@pytest.mark.parametrize("failing", range(5))
def test_entries_move_all_together_or_not_at_all(failing, tmp_path, monkeypatch):
    for name in ("a", "stale", "mine", "new/a", "new/deep/b"):
        files.write_text(tmp_path / name, name, overwrite=False)
    before, replace, moves = contents(tmp_path), Path.replace, []

    def interrupted(self, destination):
        moves.append(self)
        if len(moves) == failing:
            raise KeyboardInterrupt
        return replace(self, destination)

    monkeypatch.setattr(Path, "replace", interrupted)
    arguments = tmp_path / "new", tmp_path, ["a", "deep/b"], ["stale"]
    if failing:
        with pytest.raises(KeyboardInterrupt):
            files.move_together(*arguments)
        assert contents(tmp_path) == before
    else:
        files.move_together(*arguments)
        assert contents(tmp_path) == {"a": "new/a", "deep/b": "new/deep/b", "mine": "mine"}
