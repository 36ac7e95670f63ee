"""Share the granted CPUs between workers and BLAS threads. Imports no NumPy, so that it can go first."""

import os
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path

# Each library prefers its own variable to OMP_NUM_THREADS.
THREAD_VARIABLES = (
    "OPENBLAS_NUM_THREADS",
    "MKL_NUM_THREADS",
    "BLIS_NUM_THREADS",
    "VECLIB_MAXIMUM_THREADS",
    "OMP_NUM_THREADS",
)
# The matrices are small: a second thread gains nothing on an idle machine and costs a factor of three on
# a busy one. It would also change the rounding, and a sweep's rows should not depend on how it is run.
DEFAULT_THREADS = 1
CGROUPS = Path("/sys/fs/cgroup")
OWN_CGROUPS = Path("/proc/self/cgroup")


def granted_cpus() -> int:
    """How many CPUs this process may keep busy: the least of its affinity, Slurm's grant and its quota."""
    visible = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    slurm = _count("SLURM_CPUS_PER_TASK") or _count("SLURM_CPUS_ON_NODE")  # the first only with -c
    return min(visible, slurm or visible, *_quotas())


def limit_threads(workers: int = 1) -> None:
    """Give each of `workers` processes the BLAS threads that the user asked for, up to its share of CPUs.

    It acts on this process if NumPy is not yet imported, and on every process started afterwards.
    """
    share = max(1, granted_cpus() // workers)
    for variable in THREAD_VARIABLES:
        wanted = _count(variable) or _count("OMP_NUM_THREADS") or DEFAULT_THREADS
        os.environ[variable] = str(min(wanted, share))


def _count(variable: str) -> int:
    """A variable's value, or 0 if it is not a count. OpenMP allows a list, outermost level first."""
    text = os.environ.get(variable, "").split(",")[0].strip()
    return int(text) if text.isdecimal() else 0


def _quotas() -> Iterator[int]:
    """The CPU quotas of our control group and those above it, as containers set them, in whole CPUs."""
    with suppress(OSError):
        for line in OWN_CGROUPS.read_text().splitlines():
            _, controllers, group = line.split(":", 2)
            if controllers and "cpu" not in controllers.split(","):
                continue
            names = ("cpu.cfs_quota_us", "cpu.cfs_period_us") if controllers else ("cpu.max",)
            own = Path(group.lstrip("/"))
            for level in (own, *own.parents):
                with suppress(OSError, ValueError):  # no such level, or the quota is "max"
                    text = " ".join((CGROUPS / controllers / level / name).read_text() for name in names)
                    quota, period = map(int, text.split())
                    if quota > 0:
                        yield max(1, quota // period)
