import dask


def keys_in_settings(cluster):
    """Return a context in which Dask's settings hold the keys of `cluster`, as its users' would."""
    keys = cluster.security
    settings = {"ca-file": keys.tls_ca_file}
    settings |= {"client.cert": keys.tls_client_cert, "client.key": keys.tls_client_key}
    return dask.config.set({f"distributed.comm.tls.{name}": pem for name, pem in settings.items()})
