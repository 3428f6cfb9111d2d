import gc
import json
import os
from pathlib import Path

import jax
import numpy as np
import pytest

jax.config.update("jax_enable_x64", True)

# Compiling is most of the suite's time, and XLA's older emitter needs two fifths less. XLA stops at
# a flag that it does not know, so later releases of JAX run the tests as users run the package.
if jax.__version__.startswith("0.10."):
    os.environ.setdefault("XLA_FLAGS", "--xla_cpu_use_fusion_emitters=false")
# Tracing makes millions of objects, among which Python would search for garbage too often.
gc.set_threshold(50_000)

TESTS = Path(__file__).parent
SHARED_FILES = TESTS.parent.parent / "shared" / "files"


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(items):
    """Apply `slow_after_first`, before `-m` selects."""
    seen = set()
    for item in items:
        if item.get_closest_marker("slow_after_first"):
            if item.function in seen:
                item.add_marker("slow")
            seen.add(item.function)


@pytest.fixture(scope="session", autouse=True)
def shared_compilation_cache(tmp_path_factory):
    """Compiling is most of the suite's time, so its processes share what they have compiled."""
    is_worker = "PYTEST_XDIST_WORKER" in os.environ
    folder = tmp_path_factory.getbasetemp()
    cache = (folder.parent if is_worker else folder) / "jax"
    cache = os.environ.setdefault("JAX_COMPILATION_CACHE_DIR", str(cache))
    os.environ["JAX_PERSISTENT_CACHE_MIN_COMPILE_TIME_SECS"] = "0"
    jax.config.update("jax_compilation_cache_dir", cache)
    jax.config.update("jax_persistent_cache_min_compile_time_secs", 0)


@pytest.fixture(scope="module", autouse=True)
def release_compiled_code():
    """Each compiled kernel holds memory maps, of which Linux allows a process only 65,530."""
    yield
    jax.clear_caches()


@pytest.fixture(params=["float32", "float64"])
def precision(request):
    """Run a test in both of JAX's default floats, and give it that type. Others run in 64 bits.

    For one of them: `@pytest.mark.parametrize("precision", ["float32"], indirect=True)`.
    """
    # `jax.enable_x64` holds for one thread only, and host callbacks run on others.
    before = jax.config.jax_enable_x64
    jax.config.update("jax_enable_x64", request.param == "float64")
    yield np.dtype(request.param)
    jax.config.update("jax_enable_x64", before)


@pytest.fixture(scope="session")
def reference():
    """Eigenvalues from formulas, the literature and NGSolve; each entry names its source."""
    return json.loads((TESTS.parent / "experiments" / "reference_spectra.json").read_text())


@pytest.fixture(scope="session")
def shared_file():
    """Look up a public data file kept outside the repository, and skip where it is absent."""

    def find(name):
        path = SHARED_FILES / name
        if not path.exists():
            pytest.skip(f"{name} is not in ../shared/files")
        return path

    return find
