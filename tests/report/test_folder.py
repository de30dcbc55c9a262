"""A folder holds the files of one run, whatever goes wrong."""

from pathlib import Path

import pytest

from emcpost.errors import InputError
from emcpost.report.folder import write_together

OLD = {"a": b"old", "b": b"old", "notes": b"the user's"}
NEW = {"a": b"new", "b": [b"n", b"ew"], "c": b"new"}


def held(folder):
    return {path.name: path.read_bytes() for path in folder.iterdir() if path.is_file()}


@pytest.fixture
def folder(tmp_path):
    write_together(tmp_path, OLD)
    return tmp_path


def test_all_are_replaced_and_other_files_stay(folder):
    assert write_together(folder, NEW) == [folder / name for name in NEW]
    assert held(folder) == {**OLD, **dict.fromkeys(NEW, b"new")}


@pytest.mark.parametrize("error", [OSError(28, "No space left on device"), KeyboardInterrupt()])
def test_a_failure_while_making_them(folder, error):
    def chunks():
        yield b"half"
        raise error

    with pytest.raises((InputError, KeyboardInterrupt)):
        write_together(folder, {**NEW, "c": chunks()})
    assert held(folder) == OLD


@pytest.mark.parametrize("failing_move", range(5))
def test_a_failure_of_any_move(folder, monkeypatch, failing_move):
    moves, replace = iter(range(99)), Path.replace

    def move(source, target):
        if next(moves) == failing_move:
            raise PermissionError(13, "The file is open in another program")
        return replace(source, target)

    monkeypatch.setattr(Path, "replace", move)
    with pytest.raises(InputError, match="Close it"):
        write_together(folder, NEW)
    assert held(folder) == OLD


def test_a_folder_in_the_way(folder):
    (folder / "c").mkdir()
    with pytest.raises(InputError):
        write_together(folder, NEW)
    assert held(folder) == OLD
