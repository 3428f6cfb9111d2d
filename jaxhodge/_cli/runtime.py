"""The settings of JAX and Python for the command line. The library itself changes none."""

import atexit
import gc
import os
import warnings

from .._folders import is_safe_cache
from . import cache

# New objects between two collections. At Python's 700, they take 0.4 s of a short run.
_COLLECTION_THRESHOLD = 20_000


def collect_less() -> None:
    """Spare the process most searches for garbage among the objects that importing JAX makes."""
    gc.set_threshold(_COLLECTION_THRESHOLD)
    # The searches at exit would free memory that the system is about to take back.
    atexit.register(gc.freeze)


def configure_jax() -> None:
    """Turn on 64-bit floats, and keep compiled programs from one run to the next."""
    # XLA in JAX 0.10.1 logs a false alarm about the processor for every program that it reloads.
    os.environ.setdefault("TF_CPP_MIN_LOG_LEVEL", "3")
    import jax

    from .._jax import open_store

    jax.config.update("jax_enable_x64", True)
    chosen = os.environ.get("JAX_COMPILATION_CACHE_DIR")
    folder = chosen or str(own := cache.own_folder())
    if not is_safe_cache(folder):
        # JAX has read the variable by itself.
        jax.config.update("jax_compilation_cache_dir", None)
        return
    # A folder that the user set is theirs to clear.
    if not chosen:
        atexit.register(cache.evict, own, cache.MOST_BYTES)
        open_store(own)
    jax.config.update("jax_compilation_cache_dir", folder)
    # A run compiles many small programs, each below JAX's default threshold of a second.
    jax.config.update("jax_persistent_cache_min_compile_time_secs", 0)
    # An entry that was cut short, or that another run has just evicted, is only compiled anew.
    warnings.filterwarnings("ignore", "Error .* persistent compilation cache")
