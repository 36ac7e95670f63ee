import pytest
from hypothesis import given
from hypothesis import strategies as st

from obe_cli.batch.shards import Shard, from_slurm, parse
from obe_cli.errors import DeckError


def array(tasks, step=1):
    """The environment of each task of a job array."""
    shared = {"MIN": min(tasks), "MAX": max(tasks), "STEP": step, "COUNT": len(tasks)}
    return [{f"SLURM_ARRAY_TASK_{k}": str(v) for k, v in (shared | {"ID": task}).items()} for task in tasks]


@given(st.integers(0, 1000), st.integers(1, 9), st.integers(1, 20), st.integers(1, 100))
def test_the_tasks_of_an_array_cover_each_point_once(first, step, count, total):
    tasks = array(range(first, first + step * count, step), step)
    assert sorted(point for task in tasks for point in from_slurm(task).points(total)) == list(range(total))


def test_a_list_of_two_is_two_shards():
    assert [from_slurm(task) for task in array([3, 7])] == [Shard(1, 2), Shard(2, 2)]


@given(st.sets(st.integers(0, 12), min_size=1), st.integers(1, 4))
def test_any_list_is_covered_or_refused_by_every_task(tasks, step):
    def place(task):
        try:
            return from_slurm(task)
        except DeckError:
            return None

    step = step if len({task % step for task in tasks}) == 1 else 1
    shards = [place(task) for task in array(sorted(tasks), step)]
    assert shards in ([None] * len(tasks), [Shard(k + 1, len(tasks)) for k in range(len(tasks))])


@pytest.mark.parametrize("task", [*array([1, 4, 9]), {"SLURM_ARRAY_TASK_ID": "4"}])
def test_a_task_that_cannot_know_its_place_is_told_what_to_do(task):
    with pytest.raises(DeckError, match="give --shard K/N"):
        from_slurm(task)


def test_outside_an_array_there_is_no_shard():
    assert from_slurm({"SLURM_JOB_ID": "12"}) is None


def test_shards_count_from_one():
    assert list(parse("2/3").points(7)) == [1, 4]


@pytest.mark.parametrize("text", ["0/4", "5/4", "3", "/4", "1/0", "-1/2", "a/b", "1/2/3", ""])
def test_a_wrong_shard_is_refused(text):
    with pytest.raises(DeckError, match="K from 1 to N"):
        parse(text)
