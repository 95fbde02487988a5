import threading
from concurrent.futures import ThreadPoolExecutor

import pytest
from threadpoolctl import threadpool_info, threadpool_limits

from nlss_algo.base.parallel import parallel_map, single_threaded_blas


def blas_threads_inside():
    with single_threaded_blas():
        return {pool["num_threads"] for pool in threadpool_info() if pool["user_api"] == "blas"}


def on_another_thread(*call):
    with ThreadPoolExecutor(1) as pool:
        return pool.submit(*call).result()


def test_blas_is_held_to_one_thread_from_any_thread():
    try:
        on_another_thread(threadpool_limits, 2)  # the tests start with 1
        assert blas_threads_inside() == on_another_thread(blas_threads_inside) == {1}
    finally:
        on_another_thread(threadpool_limits, 1)


def test_items_run_side_by_side_and_keep_their_order(monkeypatch):
    monkeypatch.setenv("NLSS_THREADS", "2")
    together = threading.Barrier(2, timeout=20)
    assert parallel_map(lambda item: (together.wait(), item)[1], "abcd") == list("abcd")


def test_an_error_reaches_the_caller():
    with pytest.raises(ZeroDivisionError):
        parallel_map(lambda item: 1 / item, [1, 0, 2])


def test_a_core_that_is_free_helps_with_a_call_inside_another(monkeypatch):
    monkeypatch.setenv("NLSS_THREADS", "2")
    together = threading.Barrier(2, timeout=20)
    assert parallel_map(lambda _: sorted(parallel_map(lambda _: together.wait(), "ab")), "x") == [[0, 1]]


def test_nested_calls_keep_their_order_and_leave_no_thread(monkeypatch):
    monkeypatch.setenv("NLSS_THREADS", "3")
    before = threading.active_count()
    table = parallel_map(lambda i: parallel_map(lambda k: sum(range(9000)) and i * k, range(30)), range(30))
    assert table == [[i * k for k in range(30)] for i in range(30)]
    assert threading.active_count() == before
