"""Which of a sweep's points belong to one job."""

from collections.abc import Callable, Mapping
from dataclasses import replace

from obe_cli.batch.schedulers import Array, job_array, launched, parse_tasks
from obe_cli.errors import DeckError
from obe_cli.frozen import Frozen

AUTO = "auto"
AUTO_RANGE = f"{AUTO}:FIRST-LAST"


class Shard(Frozen):
    """Part `number` of `count`, from 1.

    The shards of one `submission` of an array share out what was left when the first of them started.
    Without one, a shard's points are fixed.
    """

    number: int = 1
    count: int = 1
    submission: str = ""

    def __str__(self) -> str:
        return f"{self.number}/{self.count}"

    def points(self, total: int) -> range:
        """Every `count`th point, from 0, so each shard gets its part of a costly stretch of the sweep."""
        return range(self.number - 1, total, self.count)


def choose(text: str | None, environment: Mapping[str, str], mpi: bool, warn: Callable[[str], None]) -> Shard:
    """The shard that `text`, the value of --shard, stands for. With `mpi` the ranks are one job."""
    array = job_array(environment)
    rank, ranks = (0, 1) if mpi else launched(environment)
    if text is None:
        shard = _place(array) if array and array.scheduler == "Slurm" else Shard()
        meant = "if each has a sweep of its own, --shard 1/1 says so"
        if array and array.scheduler != "Slurm" and (not array.tasks or len(array.tasks) > 1):
            option = AUTO if array.tasks else f"{AUTO_RANGE} (the array's range)"
            warn(
                f"every task of this {array.scheduler} job array solves the whole sweep; "
                f"give --shard {option} to share it out; {meant}"
            )
        if ranks > 1:
            warn(
                f"each of the {ranks} processes that were launched solves the same points; "
                f"give --mpi or --shard {AUTO} to share them out; {meant}"
            )
        return shard

    word, colon, span = text.strip().partition(":")
    if word != AUTO:
        return parse(text)
    if colon:
        if not (tasks := parse_tasks(span)):
            raise DeckError.at("--shard", f"{span!r} is not an array's range, such as 1-20 or 10-40:10")
        if not array:
            raise DeckError.at("--shard", f"{text} is for a task of a job array, which this is not")
        if array.task not in tasks:
            raise DeckError.at("--shard", f"task {array.task} is not in {span}; give the array's own range")
        array = replace(array, tasks=tasks)
    if rank is None or rank >= ranks:
        raise DeckError.at("--shard", f"the launcher does not tell which of {ranks} this is; give --mpi")
    shard = _place(array) if array else Shard()
    return Shard((shard.number - 1) * ranks + rank + 1, shard.count * ranks, shard.submission)


def parse(text: str) -> Shard:
    """A shard from "K/N"."""
    number, _, count = (part.strip() for part in text.partition("/"))
    if not (number.isdecimal() and count.isdecimal() and 1 <= int(number) <= int(count)):
        cause = f"{text!r} is neither {AUTO} nor K/N with K from 1 to N; the second of eight is 2/8"
        raise DeckError.at("--shard", cause)
    return Shard(int(number), int(count))


def _place(array: Array) -> Shard:
    if array.tasks and array.task in array.tasks:
        submission = array.job and f"{array.scheduler} {array.job}"
        return Shard(array.tasks.index(array.task) + 1, len(array.tasks), submission)
    unknown = f"{array.scheduler}'s variables do not tell the place of task {array.task} in its array"
    if array.scheduler == "Slurm":
        fix = ", as happens with a list such as 1,4,9; submit a range (--array=1-3 shares out what is left)"
    else:
        fix = f"; submit a range and repeat it in --shard {AUTO_RANGE}, as in {AUTO}:1-20"
    raise DeckError.at("--shard", f"{unknown}{fix}, or give --shard K/N")
