import pytest

from psdash.core.parallel import single_threaded_blas


@pytest.fixture(autouse=True)
def one_blas_thread():
    """Many tests call kernels directly, and on small matrices threaded BLAS crawls while other tests run."""
    with single_threaded_blas():
        yield
