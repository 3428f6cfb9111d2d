import warnings

import numpy as np
import pytest
from PIL import Image

from jaxhodge import _cli


@pytest.fixture
def run(capsys, monkeypatch):
    """Run the command line in this process, and return its status, output and error output."""
    # The cache setting would outlive the test, and fill the cache of whoever runs it.
    monkeypatch.setattr(_cli.runtime, "configure_jax", lambda: None)

    def call(*arguments):
        with warnings.catch_warnings():
            # As in a user's Python, which hides what one library says about another.
            warnings.filterwarnings("ignore", category=DeprecationWarning)
            warnings.filterwarnings("error", category=DeprecationWarning, module="jaxhodge")
            status = _cli.main([str(argument) for argument in arguments])
        return status, *capsys.readouterr()

    return call


@pytest.fixture
def disk_png(tmp_path):
    """An antialiased disk of radius 20 pixels, under a name that looks like markup."""
    path = tmp_path / "[red]$\\oops{$:smile:.png"
    outside = np.hypot(*(np.indices((384, 384)) - 190.3)) > 8 * 20
    Image.fromarray(np.uint8(255 * outside)).reduce(8).save(path)
    return path
