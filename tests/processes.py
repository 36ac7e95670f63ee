"""Real processes under real limits, for the tests of the cache and of sweeps."""

import os
import resource
import shutil
import subprocess
import sys
import time

import pytest

OBE = (sys.executable, "-m", "obe_cli")


def start(*command, env=None, file_size=None, **options):
    """`file_size` is the byte at which any write to a file fails, as on a disk that fills up."""
    if file_size is not None:
        options["preexec_fn"] = lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (file_size, file_size))
    # The suite may itself be running in a job.
    inherited = {name: value for name, value in os.environ.items() if not name.startswith("SLURM_")}
    # Cached bytecode saves each process a third of its start, but a limit would truncate it.
    env = inherited | {"PYTHONDONTWRITEBYTECODE": "" if file_size is None else "1"} | (env or {})
    options = {"stdin": subprocess.DEVNULL, "stdout": subprocess.PIPE, "stderr": subprocess.PIPE} | options
    return subprocess.Popen([str(word) for word in command], env=env, text=True, **options)


def finish(process):
    """Wait for the end of a process, which must not be a traceback."""
    with process:
        try:
            stdout, stderr = process.communicate(timeout=120)
        finally:
            process.kill()
    assert "Traceback" not in (stderr or "")
    return subprocess.CompletedProcess(process.args, process.returncode, stdout, stderr)


def run(*command, **options):
    return finish(start(*command, **options))


def wait_until(condition):
    """The first true value of `condition()`."""
    for _ in range(12_000):
        if value := condition():
            return value
        time.sleep(0.005)
    raise AssertionError("it never happened")


def unprivileged():
    """Words to put before a command so that it obeys file permissions, which root does not."""
    if os.geteuid() != 0:
        return ()
    words = ("setpriv", "--bounding-set=-dac_override,-dac_read_search", "--inh-caps=-all")
    if not shutil.which("setpriv") or run(*words, "true").returncode:
        pytest.skip("root cannot give up its rights here")
    return words
