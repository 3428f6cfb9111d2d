"""The JAX settings of the command line. The library itself changes none."""

import os
import tempfile
import warnings


def configure_jax() -> None:
    """Turn on 64-bit floats, and keep compiled programs from one run to the next."""
    import jax

    jax.config.update("jax_enable_x64", True)
    folder = os.environ.get("JAX_COMPILATION_CACHE_DIR") or _writable_cache_folder()
    if folder is not None:
        jax.config.update("jax_compilation_cache_dir", folder)
        # A run compiles many small programs, each below JAX's default threshold of a second.
        jax.config.update("jax_persistent_cache_min_compile_time_secs", 0)
        # An entry that Ctrl-C or a full disk cut short is only compiled anew, on every run.
        warnings.filterwarnings("ignore", "Error .* persistent compilation cache")


def _writable_cache_folder() -> str | None:
    import platformdirs

    folder = platformdirs.user_cache_path("jaxhodge", appauthor=False) / "jax"
    try:
        folder.mkdir(mode=0o700, parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=folder).close()
    except OSError:
        # The cache only saves time, so a read-only home is no reason to fail or to complain.
        return None
    return str(folder)
