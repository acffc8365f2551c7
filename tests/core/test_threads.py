import os
import signal
import threading
import time

import pytest
from threadpoolctl import threadpool_info, threadpool_limits

from beamrecon.core.threads import each, kept, sharing_cores, together


@pytest.fixture(autouse=True)
def three_cores():
    with threadpool_limits(3):
        yield


def blas_threads():
    return {info["num_threads"] for info in threadpool_info() if info["user_api"] == "blas"}


def test_pieces_run_at_once_and_come_back_in_order():
    meeting = threading.Barrier(3, timeout=20)  # which breaks unless three wait at it together
    with sharing_cores():
        assert each(lambda n: (meeting.wait(), n * n)[1], range(6)) == [0, 1, 4, 9, 16, 25]


@pytest.mark.slow
@pytest.mark.parametrize(("most", "expected"), [(1, 1), (2, 2), (-1, 3), (None, 3), (9, 3)])
def test_nested_calls_never_use_more_threads_than_allowed(most, expected):
    lock, busy, peaks = threading.Lock(), set(), []

    def piece(number):
        with lock:
            busy.add(threading.get_ident())
            peaks.append(len(busy))
        time.sleep(0.005)
        busy.discard(threading.get_ident())
        return number

    with sharing_cores(most), sharing_cores(7):
        sums = each(lambda count: sum(each(piece, range(count))), [2, 40, 3, 20])
    assert sums == [1, 780, 3, 190]
    assert max(peaks) == expected


def test_blas_gets_its_threads_back_after_two_callers_overlap():
    inside, may_leave = threading.Event(), threading.Event()

    def other():
        with sharing_cores():
            inside.set()
            may_leave.wait(20)

    thread = threading.Thread(target=other)
    with sharing_cores():
        thread.start()
        inside.wait(20)
        assert blas_threads() == {1}
    may_leave.set()
    thread.join()
    assert blas_threads() == {3}


def test_an_error_stops_the_rest_and_the_threads_serve_again():
    started = []

    def piece(number):
        started.append(number)
        time.sleep(0.002)
        return 1 / (number - 4)

    with sharing_cores():
        with pytest.raises(ZeroDivisionError):
            each(piece, range(1000))
        meeting = threading.Barrier(3, timeout=20)
        assert sorted(together(*[meeting.wait] * 3)) == [0, 1, 2]
    assert len(started) < 500


@pytest.mark.skipif(os.name == "nt", reason="needs signals")
def test_ctrl_c_ends_nested_work_on_every_thread():
    started, before = [], threading.active_count()

    def piece(number):
        started.append(number)
        if number == 10:
            signal.pthread_kill(threading.main_thread().ident, signal.SIGINT)
        time.sleep(0.01)

    def interrupt_once(*_):
        signal.signal(signal.SIGINT, signal.SIG_IGN)
        raise KeyboardInterrupt

    handler = signal.signal(signal.SIGINT, interrupt_once)
    try:
        with pytest.raises(KeyboardInterrupt), sharing_cores():
            each(lambda first: each(piece, range(first, first + 1000)), [0, 1000, 2000])
    finally:
        signal.signal(signal.SIGINT, handler)
    assert len(started) < 500
    assert threading.active_count() <= before


def test_a_kept_value_is_computed_once_for_each_instance():
    class Counter:
        calls = 0

        @kept
        def number(self):
            Counter.calls += 1
            return Counter.calls

    first, second = Counter(), Counter()
    assert [first.number, second.number, first.number] == [1, 2, 1]
