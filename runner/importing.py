"""Importing a user's solver in the process that runs it, and in those that it starts with multiprocessing.

Such processes import by name along `sys.path`. So each of the user's files gets a stub, in a scratch folder on
that path.
"""

import re
import sys
from collections.abc import Callable, Collection, Iterator
from contextlib import contextmanager
from importlib import import_module, invalidate_caches
from pathlib import Path
from types import ModuleType
from typing import Any

from instances.user_code import HIDEABLE_PACKAGES, UserCode

# A stub runs the text that the file had when the runs were planned, even if the file has changed or this node lacks it.
# A package also gets its real folder, for the modules that planning could not see.
_STUB = """import linecache as _linecache
__file__ = {path!a}
_source = {source!a}
if "__path__" in globals():
    __path__.append({folder!a})
_linecache.cache[__file__] = len(_source), None, _source.splitlines(True), __file__
exec(compile(_source, __file__, "exec"))
"""


class Importer:
    """Imports a user's solver through stubs. A process has one importer, and runs the solver of only one file."""

    def __init__(self, scratch: Path) -> None:
        self.before_ours = scratch / "first"  # has the solver, and the user's modules that are named like our packages
        self.after_libraries = scratch / "last"  # has the other modules, which must not hide a library
        self.name = ""  # of the solver's module
        self.theirs: dict[str, ModuleType] = {}  # the imported modules that are named like our packages

    @contextmanager
    def loaded(self, code: UserCode) -> Iterator[Callable[..., Any]]:
        """Yield the user's function. Inside this context only, a user's module such as `solver.py` hides ours."""
        self.name = self.name or self._write_stubs(code)
        hidden = code.top_level_modules & HIDEABLE_PACKAGES
        ours = _swap(hidden, self.theirs)
        sys.path.insert(0, str(self.before_ours))
        try:
            yield getattr(import_module(self.name), code.function)
        finally:
            sys.path[:] = [entry for entry in sys.path if entry != str(self.before_ours)]
            self.theirs = _swap(hidden, ours)

    def _write_stubs(self, code: UserCode) -> str:
        file = Path(code.path)
        name = "wsn_bench_plugin_" + re.sub(r"\W", "_", file.stem, flags=re.ASCII)
        _write_stub(self.before_ours / f"{name}.py", file, code.source)
        _write_stub(self.after_libraries / file.name, file, code.source)  # its modules may import it in turn
        for path, text in code.modules:
            hides_ours = Path(path).parts[0].removesuffix(".py") in HIDEABLE_PACKAGES
            _write_stub((self.before_ours if hides_ours else self.after_libraries) / path, file.parent / path, text)
        sys.path += [str(self.after_libraries), str(file.parent)]
        invalidate_caches()
        return name


def _write_stub(stub: Path, file: Path, source: str) -> None:
    stub.parent.mkdir(parents=True, exist_ok=True)
    stub.write_text(_STUB.format(path=str(file), folder=str(file.parent), source=source))


def _swap(packages: Collection[str], modules: dict[str, ModuleType]) -> dict[str, ModuleType]:
    """Put `modules` in the place of those of `packages`, which are returned."""
    names = [name for name in sys.modules if name.partition(".")[0] in packages] if packages else []
    removed = {name: sys.modules.pop(name) for name in names}
    sys.modules.update(modules)
    return removed
