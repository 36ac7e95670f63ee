"""A child process that does the work, so that its death costs one point and not the sweep.

concurrent.futures' process pool will not do: one death breaks the whole pool without telling which
task was running, and its workers outlive a parent that is killed.
"""

import os
import pickle
import signal
import subprocess
import sys
import threading
from contextlib import suppress
from dataclasses import field
from pathlib import Path
from queue import SimpleQueue
from typing import Any, BinaryIO, Literal

from obe_cli.frozen import Frozen

Task = Literal["check", "resume"]  # the methods of points.Points


class Reply(Frozen):
    """What a task returned, or else how its worker died."""

    value: Any = None
    warnings: list[str] = field(default_factory=list)
    death: str = ""


class Worker:
    """Starts its process when it is first called, and again after a death.

    The deck comes pickled, so that an MPI rank can pass it on without importing NumPy.
    """

    def __init__(self, deck: bytes, cache: Path) -> None:
        self._setup = deck + pickle.dumps(cache)
        self._process: subprocess.Popen[bytes] | None = None
        self._closed = False
        self._lock = threading.Lock()

    def call(self, task: Task, argument: Any) -> Reply:
        request = pickle.dumps((task, argument))
        with self._lock:
            if self._closed:
                return Reply(death="the sweep was stopped")
            if self._process is None:
                self._process = _start()
                request = self._setup + request
            process = self._process
        assert process.stdin
        assert process.stdout
        try:
            process.stdin.write(request)
            process.stdin.flush()
            return Reply(*pickle.load(process.stdout))
        except (EOFError, OSError, ValueError, pickle.UnpicklingError):
            self._process = None
            return Reply(death=_cause_of_death(_reap(process)))

    def close(self) -> None:
        """End the process now, even while another thread waits in `call`."""
        with self._lock:
            self._closed = True
            if process := self._process:
                process.kill()
                _reap(process)


def _start() -> subprocess.Popen[bytes]:
    return subprocess.Popen(
        [sys.executable, "-P", "-c", f"from {__name__} import serve; serve()"],
        stdin=subprocess.PIPE,
        stdout=subprocess.PIPE,
        env=os.environ | {"PYTHONPATH": os.pathsep.join(sys.path)},  # the same obe as ours
        process_group=0,  # Ctrl-C is for the parent to handle
    )


def _reap(process: subprocess.Popen[bytes]) -> int:
    with suppress(OSError), process:  # closes the pipes, which ends a worker that still lives
        pass
    return process.wait()


def _cause_of_death(status: int) -> str:
    if status >= 0:
        return f"the worker ended with exit status {status}"
    name = next((each.name for each in signal.Signals if each == -status), f"signal {-status}")
    return f"the worker was killed by {name}" + ", perhaps for lack of memory" * (name == "SIGKILL")


def serve() -> None:
    """The child's side: answer requests until the parent closes the pipe or dies."""
    replies = os.fdopen(os.dup(1), "wb")
    os.dup2(2, 1)  # whatever a library prints must not land among the replies
    requests: SimpleQueue[Any] = SimpleQueue()
    stdin = os.fdopen(os.dup(0), "rb")  # Python would wait at exit for a thread that reads sys.stdin

    from obe_cli.batch.points import Points

    threading.Thread(target=_listen, args=(stdin, requests), daemon=True).start()
    warnings: list[str] = []
    points = Points(requests.get(), requests.get(), warnings.append)
    while True:
        task, argument = requests.get()
        value = getattr(points, task)(argument)
        try:
            pickle.dump((value, warnings), replies)
            replies.flush()
        except BrokenPipeError:
            os._exit(0)
        warnings.clear()


def _listen(stdin: BinaryIO, requests: SimpleQueue[Any]) -> None:
    """A thread of its own sees the end of the pipe even in the middle of a long point."""
    try:
        while True:
            requests.put(pickle.load(stdin))
    finally:
        os._exit(1)
