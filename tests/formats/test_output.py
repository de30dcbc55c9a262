"""A folder holds the files of one run, whatever goes wrong."""

import errno
from pathlib import Path

import pytest

from emcpost.errors import InputError
from emcpost.formats.output import check_writable, remove, together, whole_file, write_text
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

    monkeypatch.setattr("emcpost.formats.output._WAITS_S", ())  # or Windows would try again, and succeed
    monkeypatch.setattr(Path, "replace", move)
    with pytest.raises(InputError, match="cannot be written"):
        write_together(folder, NEW)
    assert held(folder) == OLD


def test_a_folder_in_the_way(folder):
    (folder / "c").mkdir()
    with pytest.raises(InputError):
        write_together(folder, NEW)
    assert held(folder) == OLD


@pytest.mark.parametrize("last_move", range(5))
def test_ctrl_c_just_after_any_move(folder, monkeypatch, last_move):
    moves, replace = iter(range(99)), Path.replace

    def move(source, target):
        replace(source, target)
        if next(moves) == last_move:
            raise KeyboardInterrupt

    monkeypatch.setattr(Path, "replace", move)
    with pytest.raises(KeyboardInterrupt):
        write_together(folder, NEW)
    assert held(folder) == OLD


def test_what_a_killed_run_left_is_cleared_by_the_next(folder):
    for name in (".0123abcd-old-a", ".0123abcd-new-c", ".0123abcd-b", ".0123abcd-old-notes", ".a"):
        (folder / name).write_text("left")
    write_together(folder, NEW)
    assert sorted(held(folder)) == [".0123abcd-old-notes", ".a", "a", "b", "c", "notes"]


def test_a_full_disk_is_named(folder):
    with pytest.raises(InputError, match="Make room"), whole_file(folder / "a"):
        raise OSError(errno.ENOSPC, "No space left on device")


def test_a_move_that_is_blocked_for_a_moment_is_tried_again(folder, monkeypatch):
    refusals, replace = [PermissionError(13, "Access is denied")], Path.replace

    def move(source, target):
        if refusals:
            raise refusals.pop()
        return replace(source, target)

    monkeypatch.setattr("emcpost.formats.output._WAITS_S", (0,))
    monkeypatch.setattr(Path, "replace", move)
    write_text(folder / "a", "new")
    assert held(folder)["a"] == b"new"


def test_a_file_that_another_run_makes_meanwhile_is_kept(folder):
    with pytest.raises(InputError, match="already exists"), together():
        remove(folder / "a")
        write_text(folder / "c", "ours", overwrite=False)
        (folder / "c").write_text("theirs")
    assert held(folder) == {**OLD, "c": b"theirs"}


def test_a_denied_folder_is_tried_once(folder, monkeypatch):
    tries = []

    def denied(path, *_, **__):
        tries.append(path)
        raise PermissionError(13, "Permission denied")

    monkeypatch.setattr(Path, "touch", denied)
    with pytest.raises(InputError, match="cannot be written"):
        check_writable(folder / "new" / "deeper")
    assert len(tries) == 1
