import threading

import pytest

from roadwright.notes import taking_notes
from roadwright.plugin import side_by_side, thread_pool, warn


def test_without_a_pool_the_caller_does_it_all():
    assert side_by_side(lambda item: (item, threading.get_ident()), [1, 2]) == [
        (item, threading.get_ident()) for item in (1, 2)
    ]


@pytest.mark.parametrize("inside", [False, True])
def test_idle_threads_help_a_lone_task(inside):
    # Neither part can end unless the other is running too.
    meeting = threading.Barrier(2, timeout=30)

    def task():
        return side_by_side(lambda item: (meeting.wait(), item)[1], "ab")

    with thread_pool(2) as pool:
        assert (pool.submit(task).result() if inside else task()) == ["a", "b"]


def test_a_busy_pool_holds_nobody_up():
    with thread_pool(2) as pool:
        sums = pool.map(lambda count: sum(side_by_side(abs, range(count))), range(40))
        assert list(sums) == [count * (count - 1) // 2 for count in range(40)]


def test_the_first_parts_error_reaches_the_caller():
    with thread_pool(3), pytest.raises(KeyError, match="one"):
        side_by_side({}.__getitem__, ["one", "two", "three"])


def test_a_warning_from_any_thread_is_kept_once():
    with taking_notes() as notes, thread_pool(2) as pool:
        for _ in range(2):
            pool.submit(warn, "careful").result()
    assert notes.warnings == ["careful"]
