import errno
import os
import signal
import stat
import sys

import pytest

from obe_cli.errors import ObeError
from obe_cli.files import check_writable, is_draft, publish
from tests.processes import run, unprivileged


def write(path, text, **options):
    with publish(path, **options) as draft:
        draft.write_text(text)


@pytest.fixture
def earlier(tmp_path):
    path = tmp_path / "result.csv"
    path.write_text("earlier")
    return path


def test_a_file_appears_only_when_it_is_whole(earlier):
    with publish(earlier) as draft:
        draft.write_text("later")
        assert (earlier.read_text(), draft.suffix) == ("earlier", ".csv")
    assert earlier.read_text() == "later"
    assert list(earlier.parent.iterdir()) == [earlier]


def test_an_error_leaves_the_earlier_file_and_no_draft(earlier):
    with pytest.raises(TypeError):
        write(earlier, None)
    assert earlier.read_text() == "earlier"
    assert list(earlier.parent.iterdir()) == [earlier]


WRITER = """
import os, sys, pathlib, obe_cli.files
try:
    with obe_cli.files.publish(pathlib.Path(sys.argv[1])) as draft:
        draft.write_text("x" * 1000)
        os.kill(os.getpid(), 9)
except OSError as error:
    print(error.filename)
"""


def test_a_writer_that_is_killed_leaves_the_earlier_file(earlier):
    assert run(sys.executable, "-c", WRITER, earlier).returncode == -signal.SIGKILL
    assert [path.read_text() for path in earlier.parent.iterdir() if not is_draft(path)] == ["earlier"]


def test_a_full_disk_leaves_the_earlier_file_and_is_reported_under_its_name(earlier):
    assert run(sys.executable, "-c", WRITER, earlier, file_size=100).stdout == f"{earlier}\n"
    assert [path.read_text() for path in earlier.parent.iterdir()] == ["earlier"]


@pytest.mark.parametrize("hard_links", [True, False])
def test_without_replace_the_first_writer_wins(tmp_path, monkeypatch, hard_links):
    def refuse(*_):
        raise OSError(errno.EPERM, "no hard links on this file system")

    if not hard_links:
        monkeypatch.setattr(os, "link", refuse)
    write(tmp_path / "entry", "first", replace=False)
    with pytest.raises(FileExistsError):
        write(tmp_path / "entry", "second", replace=False)
    assert [path.read_text() for path in tmp_path.iterdir()] == ["first"]


def test_a_new_file_follows_the_umask_and_an_old_one_keeps_its_mode(tmp_path, earlier):
    earlier.chmod(0o600)
    before = os.umask(0o002)
    try:
        write(tmp_path / "new", "")
        write(earlier, "")
    finally:
        os.umask(before)
    assert [stat.S_IMODE(path.stat().st_mode) for path in (tmp_path / "new", earlier)] == [0o664, 0o600]


def test_a_symbolic_link_is_written_through(tmp_path, earlier):
    link = tmp_path / "link"
    link.symlink_to(earlier)
    write(link, "later")
    assert link.is_symlink()
    assert earlier.read_text() == "later"


def test_a_pipe_is_written_not_replaced(tmp_path):
    pipe = tmp_path / "pipe"
    os.mkfifo(pipe)
    with open(os.open(pipe, os.O_RDONLY | os.O_NONBLOCK)) as reader:
        check_writable(pipe)
        write(pipe, "rows")
        assert reader.read() == "rows"
    assert pipe.is_fifo()


def test_checking_changes_nothing(tmp_path, earlier):
    check_writable(earlier)
    check_writable(tmp_path / "new")
    assert [path.read_text() for path in tmp_path.iterdir()] == ["earlier"]


@pytest.mark.parametrize(
    ("name", "cause"), [(".", "is a folder"), ("no/file", "does not exist"), ("x" * 300, "too long")]
)
def test_a_bad_path_is_found_early(tmp_path, name, cause):
    with pytest.raises(ObeError, match=cause):
        check_writable(tmp_path / name)


CHECKER = """
import sys, pathlib, obe_cli.files
try:
    obe_cli.files.check_writable(pathlib.Path(sys.argv[1]))
except obe_cli.errors.ObeError as error:
    print(error)
"""


def test_a_full_disk_is_found_early(earlier):
    assert "cannot write" in run(sys.executable, "-c", CHECKER, earlier, file_size=0).stdout


@pytest.mark.parametrize(("locked", "cause"), [(".", "Permission denied"), ("result.csv", "read-only")])
def test_a_lack_of_permission_is_found_early(tmp_path, earlier, locked, cause):
    (tmp_path / locked).chmod(0o555)
    assert cause in run(*unprivileged(), sys.executable, "-c", CHECKER, earlier).stdout
