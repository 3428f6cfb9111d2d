import warnings

import pytest

import jaxhodge as jh
from jaxhodge import _cli


@pytest.fixture(scope="session")
def grid():
    """One grid for every fit, too coarse for a coarser stage: each new one is compiled anew."""
    return jh.Grid((-1.62, -1.62), (1.62, 1.62), 0.12)


@pytest.fixture(autouse=True)
def unexpected_warnings_fail():
    with warnings.catch_warnings():
        warnings.simplefilter("error", jh.JaxhodgeWarning)
        yield


@pytest.fixture
def run(capsys, monkeypatch):
    """Run the command line in this process, and return its status, output and error output."""
    monkeypatch.setattr(_cli.runtime, "configure_jax", lambda: None)

    def call(*arguments):
        warnings.simplefilter("always", jh.JaxhodgeWarning)
        status = _cli.main([str(argument) for argument in arguments])
        return status, *capsys.readouterr()

    return call
