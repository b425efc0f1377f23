import pytest
from spacetime_kriging.core.blas import single_threaded_blas

threadpoolctl = pytest.importorskip("threadpoolctl")


def counts():
    return {
        each["num_threads"]
        for each in threadpoolctl.threadpool_info()
        if each["user_api"] == "blas"
    }


def test_every_blas_keeps_to_one_thread_until_the_last_user_leaves():
    with threadpoolctl.threadpool_limits(2, "blas"):
        with single_threaded_blas():
            with single_threaded_blas():
                assert counts() == {1}
            assert counts() == {1}
        assert counts() == {2}
