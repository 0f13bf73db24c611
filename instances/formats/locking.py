"""Locks between processes, on any system and any file system."""

import errno
from contextlib import ExitStack
from pathlib import Path

_NO_LOCKS = (errno.ENOSYS, errno.ENOLCK, errno.ENOTSUP, errno.EOPNOTSUPP)  # as Lustre and NFS may answer


class Taken(Exception):
    """Another holds the lock. The text, if any, continues a sentence with what to do if that is not so."""


def lock(path: Path, seconds: float = 0) -> ExitStack:
    """Take the lock, waiting up to `seconds`. Closing the result frees it, and so does the end of the process."""
    import filelock  # which takes as long as a small solve

    held, advice = ExitStack(), ""
    try:
        try:
            held.enter_context(filelock.FileLock(path, seconds, thread_local=False, fallback_to_soft=False))
        except OSError as error:
            if error.errno not in _NO_LOCKS:
                raise
            # A marker names its holder. That of a dead process is cleared, but only from the same host.
            marker = path.with_name(f"{path.name}.held")
            advice = f". This file system has no locks, so if that one was killed on another host, delete {marker}"
            held.enter_context(filelock.SoftFileLock(marker, seconds, thread_local=False))
    except filelock.Timeout:
        raise Taken(advice) from None
    return held
