"""Files that appear whole or not at all, whatever happens to the process or the disk."""

import errno
import os
import zlib
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from obe_cli.errors import ObeError


@contextmanager
def publish(path: Path, *, replace: bool = True) -> Iterator[Path]:
    """Give a temporary path to write, with the same ending, and move it to `path` when the block ends.

    If anything fails, `path` stays as it was. With `replace=False` the first writer wins and the
    others get FileExistsError. A device or a pipe, such as /dev/stdout, is written directly.
    """
    if _is_stream(path):
        yield path
        return
    target = Path(os.path.realpath(path))  # write through a symbolic link, as a shell would
    draft = _draft(target)
    try:
        draft.touch(exist_ok=False)  # not mkstemp, which ignores the umask and shuts out the user's group
        yield draft
        with draft.open("rb+") as stream:
            os.fsync(stream.fileno())
        if replace:
            with suppress(OSError):
                draft.chmod(target.stat().st_mode)
            draft.replace(target)
        else:
            _link(draft, target)
    except OSError as error:
        if error.errno and error.filename in (None, str(draft)):
            raise OSError(error.errno, os.strerror(error.errno), str(path)) from error
        raise
    finally:
        with suppress(OSError):
            draft.unlink()


def check_writable(path: Path) -> None:
    """Raise ObeError if `publish(path)` is bound to fail, so that no long work is wasted."""
    target = Path(os.path.realpath(path))
    try:
        if target.is_dir():
            raise ObeError(f"cannot write {path}: it is a folder; give the name of a file")
        if path.exists() and not os.access(path, os.W_OK):
            raise ObeError(f"cannot write {path}: it is read-only")
        if _is_stream(path):
            return
        if not target.parent.is_dir():
            raise ObeError(f"cannot write {path}: the folder {target.parent} does not exist")
        draft = _draft(target)
        try:
            draft.write_bytes(b"\n")  # an empty file fits even on a full disk
        finally:
            draft.unlink(missing_ok=True)
    except OSError as error:
        raise ObeError(f"cannot write {path}: {error.strerror}") from error


def holds_data(path: Path) -> bool:
    """Whether `publish(path)` would replace anything."""
    return path.is_file() and not _is_stream(path) and path.stat().st_size > 0


def is_draft(path: Path) -> bool:
    """Whether this is a temporary file of `publish`: in use, or left by a writer that was killed."""
    return path.name.startswith(".obe-draft-")


def remove_drafts(path: Path) -> None:
    """Those that writers of this file left when they were killed. A writer that still lives will fail."""
    target = Path(os.path.realpath(path))
    for each in target.parent.glob(f"{_draft_prefix(target)}*"):
        with suppress(OSError):
            each.unlink()


def _draft_prefix(target: Path) -> str:
    return f".obe-draft-{zlib.crc32(os.fsencode(target.name)):08x}"


def _draft(target: Path) -> Path:
    # Random, since process ids repeat between the nodes that share a folder.
    return target.with_name(f"{_draft_prefix(target)}{os.urandom(8).hex()}{target.suffix}")


def _is_stream(path: Path) -> bool:
    if not path.exists() or path.is_dir():
        return False
    # The shell may have tied a descriptor to an ordinary file, which is not ours to replace.
    return not path.is_file() or str(path.parent) in ("/dev", "/dev/fd", "/proc/self/fd")


def _link(draft: Path, target: Path) -> None:
    """Give `draft` the name `target` unless that is taken. Unlike a lock, link() is atomic over NFS."""
    try:
        os.link(draft, target)
    except OSError:
        if target.exists():
            raise FileExistsError(errno.EEXIST, os.strerror(errno.EEXIST), str(target)) from None
        draft.replace(target)  # this file system has no hard links
