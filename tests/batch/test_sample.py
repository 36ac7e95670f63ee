"""The checks before a large sweep."""

import numpy as np
import pytest

from obe_cli.batch.collect import collect
from obe_cli.batch.journal import State
from obe_cli.batch.sample import sample
from tests.batch.sweeps import DECK, invoke, recorded


def test_a_small_sweep_is_checked_in_full():
    assert list(sample([40, 50])) == list(range(2000))


@pytest.mark.parametrize("shape", [(100_000,), (1000, 1000), (7, 1, 300, 50), (2,) * 19])
def test_a_large_one_has_a_small_sample_with_each_keys_values(shape):
    points = sample(shape)
    assert len(points) <= 2500
    assert points == sorted(set(points)) == sample(shape)
    for size, places in zip(shape, np.unravel_index(points, shape), strict=True):
        assert {0, size - 1} <= set(places)
        assert len(set(places)) >= min(size, 1000)


def test_the_corners_are_checked():
    assert {0, 299, 499 * 300, 500 * 300 - 1} <= set(sample([500, 300]))


def test_a_wrong_value_among_many_points_is_found_before_the_first_is_solved(deck, out, monkeypatch):
    monkeypatch.setattr("obe_cli.batch.sample.PER_KEY", 20)
    monkeypatch.setattr("obe_cli.batch.sample.SCATTERED", 20)
    deck.write_text(DECK.replace("[0, 1]", "[0, 9, 1]").replace("points = 10", "points = 40000"))
    result = invoke("sweep", deck, "--dir", out)
    assert result.exit_code == 2
    assert "point 40001 (states.L = 9" in result.stderr
    assert not out.exists()


def test_a_wrong_point_outside_the_sample_fails_for_good_or_is_found_on_request(deck, out, monkeypatch):
    monkeypatch.setattr("obe_cli.batch.sweep.sample", lambda shape: [0])
    deck.write_text(DECK.partition("[sweep]")[0] + '[sweep]\n"states.L" = [0, 9, 1]')
    assert invoke("sweep", deck, "--dir", out, "--check-all").exit_code == 2
    assert not out.exists()
    result = invoke("sweep", deck, "--dir", out)
    assert result.exit_code == 3
    assert "point 2 (states.L = 9) failed" in result.stderr
    assert recorded(out) == [0, 1, 2]
    assert collect(out).points[State.FAILED] == [1]
