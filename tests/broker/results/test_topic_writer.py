import math
import struct
import threading

import numpy as np
import pytest

from bench import scenario, toy
from cosat.results.store import StoredTopic
from cosat.results.topic_writer import TopicWriter
from cosat.scenario.dry_run import dry_run
from cosat.scenario.sources import Overrides
from cosat.values import block_of

NUMBERS, TEXT = 0, 1


def plan_of(**keys):
    federates = toy("a", "Source", port={"shape": [2]}), toy("b", "Source", port={"dtype": "str"})
    return dry_run(scenario(*federates, **keys), Overrides()).plan


def packed(stamps):
    return b"".join(struct.pack("<qdd", stamp, stamp, -stamp) for stamp in stamps)


def pairs(stamps):
    return [(stamp, str(stamp).encode()) for stamp in stamps]


def assert_holds(folder, stamps):
    assert np.load(folder / "topics/a/out.npy").tobytes() == packed(stamps)
    assert list(StoredTopic(folder, "b/out").blobs()) == pairs(stamps)


def test_a_block_of_one_sample_is_a_record_or_a_pair():
    numbers, text = plan_of().topics.values()
    assert block_of(numbers, 7, struct.pack("<dd", 7, -7)) == packed([7])
    assert block_of(text, 7, b"7") == pairs([7])


def test_small_and_large_blocks_keep_their_order(tmp_path):
    writer = TopicWriter(tmp_path, plan_of())
    for stamps in np.split(np.arange(60_000), [1, 2, 2, 30_000, 30_001, 59_999]):
        writer.record(NUMBERS, packed(stamps.tolist()))
        writer.record(TEXT, pairs(stamps.tolist()))
    assert len(np.load(tmp_path / "topics/a/out.npy")) == 59_999
    writer.flush()
    assert_holds(tmp_path, range(60_000))


def test_another_thread_may_flush_at_any_time(tmp_path, monkeypatch):
    monkeypatch.setattr("cosat.results.topic_writer.WAITING_BYTES", 320_000)
    writer = TopicWriter(tmp_path, plan_of())

    def record():
        for stamp in range(30_000):
            writer.record(NUMBERS, packed([stamp]))
            writer.record(TEXT, pairs([stamp]))

    thread = threading.Thread(target=record)
    thread.start()
    while thread.is_alive():
        writer.flush()
    writer.flush()
    assert_holds(tmp_path, range(30_000))


@pytest.mark.parametrize("failure", [KeyboardInterrupt, OSError])
def test_a_write_that_is_broken_off_loses_and_repeats_nothing(tmp_path, monkeypatch, failure):
    def fail(*_):
        raise failure

    writer = TopicWriter(tmp_path, plan_of())
    with monkeypatch.context() as patch:
        patch.setattr(np.lib.format, "write_array_header_1_0", fail)
        for topic, block in ((NUMBERS, packed), (TEXT, pairs)):
            writer.record(topic, block([0]))
            with pytest.raises(failure):
                writer.record(topic, block(range(1, 20_000)))
    assert_holds(tmp_path, [])
    writer.flush()
    assert_holds(tmp_path, range(20_000))


@pytest.mark.parametrize("seed", range(5))
def test_thinning_keeps_the_last_sample_of_each_interval_however_blocks_are_cut(tmp_path, seed):
    random = np.random.default_rng(seed)
    stamps = np.flatnonzero(random.random(2000) < 0.3).tolist()
    writer = TopicWriter(tmp_path, plan_of(step="1 ns", record={"every": "7 ns"}))
    for part in np.split(stamps, np.sort(random.integers(len(stamps), size=4**seed))):
        writer.record(NUMBERS, packed(part.tolist()))
        writer.flush()
    last_of_interval = {math.ceil(stamp / 7): stamp for stamp in stamps}
    assert (tmp_path / "topics/a/out.npy").read_bytes()[128:] == packed(last_of_interval.values())
    assert len(np.load(tmp_path / "topics/a/out.npy")) == len(last_of_interval)


def test_a_topic_that_nobody_needs_is_not_written(tmp_path):
    writer = TopicWriter(tmp_path, plan_of(record="b"))
    writer.record(NUMBERS, packed(range(50_000)))
    writer.flush()
    assert writer.wanted == [False, True]
    assert not list(tmp_path.rglob("a"))
