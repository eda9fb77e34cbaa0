import errno
import os

import pytest

from blindfec.stream.errors import InputError
from blindfec.stream.files.atomic import atomic_path, check_outputs


@pytest.fixture
def old(tmp_path):
    (tmp_path / "old").write_text("old")
    return tmp_path / "old"


def test_the_file_changes_at_once_through_a_link_and_keeps_its_mode(old):
    old.chmod(0o600)
    link = old.with_name("link")
    link.symlink_to(old)
    with atomic_path(link) as scratch:
        scratch.write_text("new")
        assert old.read_text() == "old"
    assert (old.read_text(), old.stat().st_mode & 0o777) == ("new", 0o600)
    assert link.is_symlink()


def test_a_failed_write_leaves_the_old_file_and_no_litter(old):
    def fill_the_disk():
        with atomic_path(old) as scratch:
            scratch.write_text("ne")
            raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))

    with pytest.raises(InputError, match="No space left"):
        fill_the_disk()
    assert old.read_text() == "old"
    assert list(old.parent.iterdir()) == [old]


def test_a_pipe_is_not_replaced(tmp_path):
    os.mkfifo(tmp_path / "fifo")
    with atomic_path(tmp_path / "fifo") as path:
        assert path.is_fifo()


@pytest.mark.parametrize("link", [os.symlink, os.link])
def test_no_other_name_of_an_input_is_written(old, link):
    link(old, old.with_name("alias"))
    check_outputs([old.with_name("new")], [old])
    with pytest.raises(InputError, match="would overwrite the input"):
        check_outputs([old.with_name("alias")], [old])


@pytest.mark.parametrize(
    ("names", "complaint"),
    [(["a", "a"], "the other output"), (["."], "is a folder"), (["absent/a"], "does not exist")],
)
def test_outputs_that_cannot_be_written(tmp_path, names, complaint):
    with pytest.raises(InputError, match=complaint):
        check_outputs([tmp_path / name for name in names], [])
