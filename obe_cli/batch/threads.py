"""Share the granted CPUs between workers and BLAS threads. Imports no NumPy, so that it can go first."""

import os
import threading
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from functools import cache
from importlib import import_module
from numbers import Integral
from typing import Any

from obe_cli.machine import cgroup_limits, count_in

# Each library prefers its own variable to OMP_NUM_THREADS.
THREAD_VARIABLES = (
    "OPENBLAS_NUM_THREADS",
    "MKL_NUM_THREADS",
    "BLIS_NUM_THREADS",
    "VECLIB_MAXIMUM_THREADS",
    "OMP_NUM_THREADS",
)
# The CPUs of a job on this node: under Slurm, PBS Pro, Torque, SGE and LSF. The last two count all its nodes.
GRANTS = ("SLURM_CPUS_ON_NODE", "NCPUS", "PBS_NUM_PPN", "NSLOTS", "LSB_DJOB_NUMPROC")
# The matrices are small: a second thread gains nothing on an idle machine and costs a factor of three on
# a busy one. It would also change the rounding, and a sweep's rows should not depend on how it is run.
DEFAULT_THREADS = 1

_LOCK = threading.Lock()  # guards the search for BLAS libraries, and every change of their thread counts


def granted_cpus(on_node: int = 1, sharing: int = 1) -> int:
    """How many CPUs this process may keep busy: the least of its affinity, its grants and its quota.

    It is one of `on_node` ranks on its node, of which `sharing` may run on its CPUs.
    """
    visible = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    quotas = cgroup_limits("cpu", ["cpu.cfs_quota_us", "cpu.cfs_period_us"], ["cpu.max"])
    shares = [visible // sharing, *(quota // period // on_node for quota, period in quotas if quota > 0)]
    shares += [of_node // on_node for of_node in map(count_in, GRANTS) if of_node]
    if own := count_in("SLURM_CPUS_PER_TASK"):  # set only with -c
        shares.append(own)
    return max(1, min(shares))


def thread_count(wanted: int | str | None) -> int:
    """The threads of one solve, from a number or "auto", and at most the granted CPUs."""
    if wanted is None:
        return 1
    if wanted == "auto":
        return granted_cpus()
    if isinstance(wanted, bool | str) or not isinstance(wanted, Integral) or wanted < 1:
        raise ValueError(f'threads must be a whole number, 1 or more, or "auto", not {wanted!r}')
    return min(int(wanted), granted_cpus())


def limit_threads(workers: int = 1, cpus: int | None = None) -> None:
    """Give each of `workers` processes the BLAS threads that the user asked for, up to its share of CPUs.

    It acts on this process if NumPy is not yet imported, and on every process started afterwards.
    """
    share = max(1, (cpus or granted_cpus()) // workers)
    for variable in THREAD_VARIABLES:
        os.environ[variable] = str(min(_wanted(variable), share))


@contextmanager
def limited_threads(cpus: int | None = None) -> Iterator[None]:
    """Apply the limit of `limit_threads` within a block, in a process that has already imported NumPy.

    The environment is left alone. Several Python threads may be inside such blocks at once, and leave them
    in any order.
    """
    cpus = cpus or granted_cpus()
    with _LOCK:
        libraries = _blas_libraries()
    with ExitStack() as limits:
        for library in libraries:
            limits.enter_context(library.limited(min(_wanted(library.variable), cpus)))
        yield


@dataclass(eq=False)
class _Block:
    """A block of code that runs under a limit."""

    restore_to: int  # the number of BLAS threads to set when it ends


class _BlasLibrary:
    """The number of threads of one loaded BLAS library.

    Some libraries keep that number for the whole process, and others for each Python thread. In the first
    kind, a block that starts while another runs finds the other's limit in place of the user's setting. If
    the other then ends first, it leaves the limit in force and hands over the setting to be restored.
    """

    def __init__(self, controller: Any) -> None:
        """`controller` is a ThreadpoolController that has selected this library alone."""
        self._controller, (self._library,) = controller, controller.lib_controllers
        self.variable = f"{self._library.internal_api.upper()}_NUM_THREADS"
        self._running: list[_Block] = []

    @contextmanager
    def limited(self, limit: int) -> Iterator[None]:
        with _LOCK:
            block = _Block(self._library.get_num_threads())
            if block.restore_to != limit:
                self._set(limit)
            self._running.append(block)
        try:
            yield
        finally:
            with _LOCK:
                self._running.remove(block)
                if heir := next((each for each in self._running if each.restore_to == limit), None):
                    heir.restore_to = block.restore_to
                elif block.restore_to != limit:
                    self._set(block.restore_to)

    def _set(self, threads: int) -> None:
        self._controller.limit(limits=threads)
        # threadpoolctl 3.8 now ignores all other Python threads, until this one leaves a `with` block.
        with self._controller.limit(limits=None):
            pass


@cache
def _blas_libraries() -> list[_BlasLibrary]:
    """The BLAS libraries of NumPy and SciPy. Finding them takes longer than a small solve."""
    from threadpoolctl import ThreadpoolController

    import_module("scipy.linalg")  # it may bring a BLAS of its own, and only those loaded are found
    blas = ThreadpoolController().select(user_api="blas")
    return [_BlasLibrary(blas.select(filepath=each["filepath"])) for each in blas.info()]


def _wanted(variable: str) -> int:
    """The number of threads that the user asked for, by a library's own variable or by OpenMP's.

    PBS sets OpenMP's itself, to NCPUS, and that is no wish of the user's.
    """
    of_openmp = count_in("OMP_NUM_THREADS")
    own = count_in(variable) if variable != "OMP_NUM_THREADS" else 0
    return own or (of_openmp if of_openmp != count_in("NCPUS") else 0) or DEFAULT_THREADS
