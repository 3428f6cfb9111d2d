"""Whether compiled programs may be kept in a folder. Who can write there can run code as us."""

import os
import stat
import tempfile
import warnings
from pathlib import Path

from ._errors import JaxhodgeWarning


def is_safe_cache(folder: str | Path) -> bool:
    """Make `folder`, and return whether this user, and no other, can write there.

    If another can, warn of it.
    """
    # JAX also takes a bucket's address, whose rights cannot be seen from here.
    if "://" in str(folder):
        return True
    try:
        Path(folder).mkdir(mode=0o700, parents=True, exist_ok=True)
        real = Path(folder).resolve()
        tempfile.TemporaryFile(dir=real).close()
        # Whoever can write to a folder above can put another in its place.
        above = {*real.parents, *(parent.resolve() for parent in Path(folder).absolute().parents)}
        exposed = [path for path in (real, *above) if _is_open_to_others(path, path != real)]
    except OSError:
        # The cache only saves time, so a read-only home is no reason to fail or to complain.
        return False
    if exposed:
        warnings.warn(
            f"Other users can write to {exposed[0]}, so no compiled programs are kept in {folder}. "
            "Use a folder of your own, or take their right away with chmod go-w.",
            JaxhodgeWarning,
            stacklevel=2,
        )
    return not exposed


def _is_open_to_others(folder: Path, is_above: bool) -> bool:
    if os.name != "posix":
        return False
    status = folder.stat()
    if status.st_uid not in (0, os.getuid()):
        return True
    # In a sticky folder, such as /tmp, others can add entries but cannot replace ours.
    if is_above and status.st_mode & stat.S_ISVTX:
        return False
    is_for_group = bool(status.st_mode & stat.S_IWGRP) and not _is_own_group(status.st_gid)
    return is_for_group or bool(status.st_mode & stat.S_IWOTH)


def _is_own_group(number: int) -> bool:
    """Many systems give each user a group of the same name, which may write to all new folders."""
    import grp
    import pwd

    try:
        group, user = grp.getgrgid(number), pwd.getpwuid(os.getuid())
    except KeyError:
        return False
    return user.pw_uid > 0 and {group.gr_name, *group.gr_mem} == {user.pw_name}
