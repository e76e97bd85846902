import os

import pytest

from planner.errors import InputError
from planner.files import read_bytes, write_atomically


def test_a_file_is_read_up_to_the_limit_and_no_further(tmp_path):
    write_atomically(tmp_path / "new/a", "é!")
    assert read_bytes(tmp_path / "new/a", 3) == "é!".encode()
    with pytest.raises(InputError, match="larger than the limit"):
        read_bytes(tmp_path / "new/a", 2)


def test_an_endless_file_is_refused():
    with pytest.raises(InputError, match="larger than the limit"):
        read_bytes("/dev/zero", 100)


def test_a_folder_is_neither_read_nor_written(tmp_path):
    with pytest.raises(InputError, match="cannot read"):
        read_bytes(tmp_path)
    with pytest.raises(InputError, match="cannot write"):
        write_atomically(tmp_path, "a")


def test_a_failed_write_leaves_the_old_file_and_nothing_else(tmp_path, monkeypatch):
    def full(_):
        raise OSError(28, "No space left on device")

    (tmp_path / "a").write_text("old")
    monkeypatch.setattr(os, "fsync", full)
    with pytest.raises(InputError, match="No space"):
        write_atomically(tmp_path / "a", "new")
    assert [path.read_text() for path in tmp_path.iterdir()] == ["old"]


def test_a_link_is_written_through(tmp_path):
    (tmp_path / "link").symlink_to("a")
    write_atomically(tmp_path / "link", "new")
    assert (tmp_path / "a").read_text() == "new"


def test_a_small_file_takes_little_memory_whatever_the_limit(tmp_path):
    (tmp_path / "small").write_bytes(b"data")
    # No machine could reserve this much.
    assert read_bytes(tmp_path / "small", 2**60) == b"data"
