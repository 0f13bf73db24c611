"""The *cache*: the folder and the files in which compiled kernels are kept.

Each file has a checksum, since damaged machine code could do anything.
"""

import hashlib
import os
import pickle
import shutil
import sys
import tempfile
from contextlib import suppress
from pathlib import Path
from typing import Any

import numba
from numba.core.serialize import dumps

from instances.formats.files import replace_file

_CHECKSUM_BYTES = hashlib.sha256().digest_size
# The free disk space, in bytes, that a folder needs to serve as the cache. All compiled kernels take about half of it.
_CACHE_BYTES = 16 * 2**20


def _has_room(folder: Path) -> bool:
    """Create the folder if it is missing, and return whether it can be written to and has room for the cache."""
    with suppress(OSError):
        folder.mkdir(parents=True, exist_ok=True)
        with tempfile.TemporaryFile(buffering=0, dir=folder) as probe:
            probe.write(b"an exhausted disk quota is only noticed by writing")
        return shutil.disk_usage(folder).free >= _CACHE_BYTES
    return False


def _fallback_root() -> Path:
    """Return a folder in the system's temporary folder, for when the usual place of the cache cannot be written to.

    Its name is the same in every run, so that later runs find the compiled code. If another user owns the folder of
    that name, a new one is made instead, because loading from a cache runs whatever code is in it.
    """
    user = os.getuid() if hasattr(os, "getuid") else 0
    folder = Path(tempfile.gettempdir(), f"wsn-bench-{user}")
    with suppress(OSError):
        folder.mkdir(0o700, exist_ok=True)
        if folder.lstat().st_uid == user:
            return folder
    return Path(tempfile.mkdtemp(prefix="wsn-bench-"))


def _source_digest() -> str:
    """Return a digest of Python's and numba's versions and of the kernels' source files, the tolerances included.

    The digest names the cache's folder, so any change leads to a fresh cache. numba itself checks only the file of the
    kernel that it loads, and would miss a change to a function that the kernel calls in another file.
    """
    digest = hashlib.sha256(f"{sys.implementation.cache_tag} {numba.__version__}".encode())
    kernels = Path(__file__).parent
    for source in [*sorted(kernels.rglob("*.py")), kernels.parent / "tolerances.py"]:
        digest.update(source.read_bytes())
    return digest.hexdigest()[:16]


USUAL_ROOT = os.environ.get("NUMBA_CACHE_DIR") or os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache")
USUAL_FOLDER = Path(USUAL_ROOT, "wsn-bench", _source_digest())
FOLDER = USUAL_FOLDER if _has_room(USUAL_FOLDER) else _fallback_root() / USUAL_FOLDER.name


class KernelFiles:
    """Takes the place of numba's index and data files, with one file for each compiled version of one kernel.

    numba names a version by a `key`, which holds the argument types and the kind of CPU.
    """

    def __init__(self, name: str) -> None:
        self._name = name

    def load(self, key: object) -> Any:
        """Return what was saved under `key`. If its file is missing or damaged, return None, and numba compiles it."""
        try:
            content = self._path(key).read_bytes()
        except OSError:
            return None
        checksum = content[:_CHECKSUM_BYTES]
        pickled = content[_CHECKSUM_BYTES:]
        if hashlib.sha256(pickled).digest() != checksum:
            return None
        saved_key, compiled = pickle.loads(pickled)
        return compiled if saved_key == key else None

    def save(self, key: object, compiled: object) -> None:
        pickled = dumps((key, compiled))
        replace_file(self._path(key), hashlib.sha256(pickled).digest() + pickled)

    def _path(self, key: object) -> Path:
        return FOLDER / f"{self._name}.{hashlib.sha256(repr(key).encode()).hexdigest()[:16]}.code"
