"""What a scheduler or an MPI launcher tells a process about the others that it started."""

import re
from collections.abc import Mapping

from obe_cli.frozen import Frozen

# The rank and the number of ranks: of MPICH and Intel MPI, of Open MPI, and of srun. srun is last
# because mpiexec may use it to start one helper on each node, whose variables the ranks inherit.
LAUNCHERS = (
    ("PMI_RANK", "PMI_SIZE"),
    ("OMPI_COMM_WORLD_RANK", "OMPI_COMM_WORLD_SIZE"),
    ("SLURM_PROCID", "SLURM_STEP_NUM_TASKS"),
)


class Array(Frozen):
    """A job array, as one of its tasks sees it."""

    scheduler: str
    task: int
    tasks: range | None  # None if the variables do not tell
    job: str  # the same in all tasks, and new at each submission; empty if the variables do not tell


def job_array(environment: Mapping[str, str]) -> Array | None:
    """The array that this process is a task of; None outside one."""

    def numbers(prefix: str, *names: str) -> list[int | None]:
        return [_number(environment, prefix + name) for name in names]

    task, first, last, step, count = numbers("SLURM_ARRAY_TASK_", "ID", "MIN", "MAX", "STEP", "COUNT")
    if task is not None:
        if count == 2 and first is not None and last is not None:
            step = last - first  # Slurm does not give the list of tasks, but that of "3,7" is its two ends
        tasks = _tasks(first, last, step)
        whole = tasks and tasks[-1] == last and count in (None, len(tasks))
        return Array("Slurm", task, tasks if whole else None, environment.get("SLURM_ARRAY_JOB_ID", ""))

    task, first, last, step = numbers("SGE_TASK_", "ID", "FIRST", "LAST", "STEPSIZE")
    if task is not None:  # outside an array it is "undefined"
        return Array("SGE", task, _tasks(first, last, step), environment.get("JOB_ID", ""))

    task, last, step = numbers("LSB_JOBINDEX", "", "_END", "_STEP")
    if task:  # outside an array it is 0
        # No variable holds the first index. The job's name may, as in "scan[5-20]"; else it is the lowest.
        named = re.search(r"\[(.*[-,].*)\]", environment.get("LSB_JOBNAME", ""))
        tasks = parse_tasks(named[1]) if named else _tasks((task - 1) % (step or 1) + 1, last, step)
        return Array("LSF", task, tasks, environment.get("LSB_JOBID", ""))

    for task in numbers("PBS_ARRAY", "_INDEX", "ID"):  # of PBS Pro, and of Torque; neither gives the range
        if task is not None:
            job, indexed = re.subn(r"\[\d+\]", "[]", environment.get("PBS_JOBID", ""))
            return Array("PBS", task, None, job if indexed else "")
    return None


def launched(environment: Mapping[str, str]) -> tuple[int | None, int]:
    """This process's rank from 0, if it is told, and how many the launcher started; 0 of 1 without one."""
    for rank, size in LAUNCHERS:
        if count := _number(environment, size):
            return _number(environment, rank) if count > 1 else 0, count
    return 0, 1


def parse_tasks(text: str) -> range | None:
    """The tasks of "FIRST-LAST" or "FIRST-LAST:STEP", as all the schedulers write them; else None.

    "%N" may follow, which only limits how many run at once.
    """
    found = re.fullmatch(r"(\d{1,9})-(\d{1,9})(?::([1-9]\d{0,8}))?(?:%\d+)?", text)
    return _tasks(*map(int, found.groups("1"))) if found else None


def _tasks(first: int | None, last: int | None, step: int | None) -> range | None:
    return None if first is None or last is None else range(first, last + 1, step or 1) or None


def _number(environment: Mapping[str, str], name: str) -> int | None:
    text = environment.get(name, "")
    return int(text) if text.isdecimal() else None
