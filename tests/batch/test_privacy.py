"""No other user of the machine can make a run execute code."""

import contextlib
import os
import subprocess
import sys

import distributed
import jax
import pytest

import jaxhodge as jh
from jaxhodge._batch import cluster as clusters
from jaxhodge._folders import is_safe_cache
from tests.keys import keys_in_settings

pytestmark = pytest.mark.skipif(os.name != "posix", reason="The rights are those of POSIX")


@pytest.fixture(scope="module")
def cluster(tmp_path_factory):
    """A local run whose parent has been told of a cache that is open to all."""
    (shared := tmp_path_factory.mktemp("shared")).chmod(0o777)
    before = jax.config.jax_compilation_cache_dir
    jax.config.update("jax_compilation_cache_dir", str(shared))
    with contextlib.ExitStack() as stack:
        with pytest.warns(jh.JaxhodgeWarning, match="Other users"):
            own = stack.enter_context(clusters.local_cluster(1))
        jax.config.update("jax_compilation_cache_dir", before)
        yield own


async def reach(address, security):
    async with distributed.rpc(
        address, connection_args=security.get_connection_args("client"), timeout=1
    ) as server:
        return await server.echo(data=7)


@pytest.mark.slow
def test_only_the_keys_of_a_run_open_its_scheduler_nannies_and_workers(cluster):
    (nanny,) = cluster.workers.values()
    for address in cluster.scheduler_address, nanny.address, nanny.worker_address:
        assert address.startswith("tls://127.0.0.1:")
        assert cluster.sync(reach, address, cluster.security) == 7
        # This stranger trusts the run's certificate, and shows one of their own.
        others = distributed.Security.temporary()
        others.tls_ca_file = cluster.security.tls_ca_file
        for arguments in (address, others), (address.replace("tls", "tcp"), distributed.Security()):
            with pytest.raises(OSError):  # noqa: PT011
                cluster.sync(reach, *arguments)


@pytest.mark.slow
def test_a_scheduler_takes_the_keys_in_dasks_settings(cluster):
    arguments = cluster.scheduler_address, None, 1, 1e9
    with pytest.raises(jh.InputError, match=r"distributed\.comm\.tls"):
        clusters.connected(*arguments).__enter__()
    with keys_in_settings(cluster), clusters.connected(*arguments) as client:
        assert client.submit(abs, -3).result() == 3


@pytest.mark.slow
def test_workers_leave_an_open_cache_alone(cluster):
    with distributed.Client(cluster) as client:
        assert not client.submit(os.getenv, "JAX_COMPILATION_CACHE_DIR").result()


@pytest.mark.parametrize(
    ("above", "own", "is_safe"),
    [
        (0o755, 0o700, True),
        (0o1777, 0o755, True),
        (0o777, 0o700, False),
        (0o700, 0o707, False),
        (0o700, 0o1777, False),
    ],
)
def test_a_cache_is_safe_if_no_other_can_write_or_replace_it(
    tmp_path, above, own, is_safe, recwarn
):
    (folder := tmp_path / "above" / "cache").mkdir(parents=True)
    folder.parent.chmod(above)
    folder.chmod(own)
    assert is_safe_cache(folder) == is_safe
    assert len(recwarn) == (not is_safe)


@pytest.mark.slow
@pytest.mark.skipif(sys.platform != "linux", reason="XDG_CACHE_HOME moves the cache on Linux")
@pytest.mark.parametrize("is_chosen", [False, True])
@pytest.mark.parametrize("mode", [0o700, 0o777], ids=oct)
def test_a_command_keeps_nothing_in_an_open_cache(tmp_path, is_chosen, mode):
    (folder := tmp_path / "jaxhodge" / "jax").mkdir(parents=True)
    folder.chmod(mode)
    variables = {"XDG_CACHE_HOME": str(tmp_path)}
    variables["JAX_COMPILATION_CACHE_DIR"] = str(folder) * is_chosen
    script = (
        "from jaxhodge._cli import runtime; runtime.configure_jax(); import jax; jax.nn.relu(1.)"
    )
    subprocess.run([sys.executable, "-c", script], env=os.environ | variables, check=True)
    assert any(folder.iterdir()) == (mode == 0o700)
