"""A file holds all of its old bytes or all of the new, whatever fails."""

import errno
import os
import stat

import pytest

from sdt.files.replacing import replacing


def replace(path, data):
    with replacing(str(path)) as file:
        file.write(data)


@pytest.fixture
def old(tmp_path):
    path = tmp_path / "file"
    path.write_bytes(b"old")
    return path


def test_a_new_file_has_the_usual_mode_and_may_have_the_longest_name(tmp_path, old):
    new = tmp_path / ("n" * 255)
    replace(new, b"new")
    assert (new.read_bytes(), new.stat().st_mode) == (b"new", old.stat().st_mode)


def test_mode_and_symbolic_links_survive(tmp_path, old):
    old.chmod(0o751)
    (tmp_path / "link").symlink_to("file")
    replace(tmp_path / "link", b"new")
    assert (tmp_path / "link").is_symlink()
    assert (old.read_bytes(), stat.S_IMODE(old.stat().st_mode)) == (b"new", 0o751)


def test_a_dangling_link_gets_its_file(tmp_path):
    (tmp_path / "link").symlink_to("file")
    replace(tmp_path / "link", b"new")
    assert (tmp_path / "file").read_bytes() == b"new"


@pytest.mark.skipif(os.geteuid() != 0, reason="only root can give a file away")
def test_the_owner_survives(old):
    os.chown(old, 1234, 5678)
    replace(old, b"new")
    assert (old.stat().st_uid, old.stat().st_gid) == (1234, 5678)


def test_an_unchanged_file_is_not_rewritten(tmp_path, old):
    before = old.stat()
    replace(old, b"old")
    assert (old.stat().st_ino, old.stat().st_mtime_ns) == (before.st_ino, before.st_mtime_ns)
    assert list(tmp_path.iterdir()) == [old]


def test_the_draft_of_a_private_file_is_private(old):
    old.chmod(0o600)
    with replacing(str(old)) as file:
        assert stat.S_IMODE(os.fstat(file.fileno()).st_mode) == 0o600


def test_an_interruption_leaves_the_old_file_alone(tmp_path, old):
    with pytest.raises(KeyboardInterrupt), replacing(str(old)) as file:
        file.write(b"half")
        raise KeyboardInterrupt
    assert (old.read_bytes(), list(tmp_path.iterdir())) == (b"old", [old])


@pytest.mark.parametrize("step", ["fsync", "replace"])
def test_a_late_failure_leaves_the_old_file_alone(tmp_path, old, monkeypatch, step):
    def fail(*_):
        raise OSError(errno.ENOSPC, "No space left on device")

    monkeypatch.setattr(os, step, fail)
    with pytest.raises(OSError, match="No space"):
        replace(old, b"new")
    assert (old.read_bytes(), list(tmp_path.iterdir())) == (b"old", [old])


def test_a_protected_file_is_refused(old, monkeypatch):
    monkeypatch.setattr(os, "access", lambda *_: False)  # a mode would not stop root
    with pytest.raises(PermissionError) as raised:
        replace(old, b"new")
    assert (raised.value.filename, old.read_bytes()) == (str(old), b"old")


def test_a_pipe_is_just_written_to(tmp_path):
    pipe = tmp_path / "pipe"
    os.mkfifo(pipe)
    with open(os.open(pipe, os.O_RDONLY | os.O_NONBLOCK), "rb") as reader:
        replace(pipe, b"new")
        assert reader.read() == b"new"
    assert pipe.is_fifo()
