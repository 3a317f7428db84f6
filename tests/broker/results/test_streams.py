import numpy as np
import pytest

from cosat.results.streams import Held, merged


def rising(random, share):
    return np.flatnonzero(random.random(500) < share)


@pytest.mark.parametrize("shares", [(0.9, 0.05), (0.05, 0.9), (1, 1)])
def test_a_value_is_held_across_the_edges_of_blocks(shares):
    random = np.random.default_rng(1)
    published, asked = (rising(random, share) for share in shares)
    held = Held(((part, part + 1.0) for part in np.array_split(published, 9)), np.dtype(float))
    answers = [held.at(part) for part in np.array_split(asked, 5)]
    expected = [max((stamp + 1 for stamp in published if stamp <= t), default=0) for t in asked]
    assert np.concatenate([values for values, _ in answers]).tolist() == expected
    assert np.concatenate([known for _, known in answers]).tolist() == [*map(bool, expected)]


def test_merged_streams_give_each_stamp_once_and_in_order():
    random = np.random.default_rng(1)
    streams = [rising(random, share) for share in (0.8, 0.3, 0.01, 0)]
    blocks = list(merged(*(iter(np.array_split(stamps, 11)) for stamps in streams)))
    assert np.concatenate(blocks).tolist() == sorted(set().union(*streams))
    assert all(map(len, blocks))
