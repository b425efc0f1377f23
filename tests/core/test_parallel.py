"""Threads work in bounded memory."""

import threading
import weakref

import numpy as np
from spacetime_kriging.core.parallel import thread_map
from spacetime_kriging.core.progress import SILENT


def test_a_finished_task_is_let_go_before_its_result_is_used():
    """A task can hold a factorisation of a gigabyte, and its result next to nothing."""
    freed = threading.Event()

    def tasks():
        first = [np.zeros(1)]
        weakref.finalize(first[0], freed.set)
        yield first.pop()
        yield np.zeros(2)
        assert freed.wait(10)

    assert list(thread_map(len, tasks(), SILENT)) == [1, 2]
