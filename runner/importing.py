"""Importing a user's solver in the process that runs it, and in those that it starts with multiprocessing.

Those import by name along `sys.path`, so each module gets a stub in a scratch folder at the head of that path.
"""

import re
import sys
from collections.abc import Callable, Collection, Iterator
from contextlib import contextmanager
from importlib import import_module, invalidate_caches
from pathlib import Path
from types import ModuleType
from typing import Any

from runner.job import Plugin

# The text that was planned, whatever the file holds by now, and even on a node that lacks it.
_SOLVER = """import linecache as _linecache
__file__, _source = {path!a}, {source!a}
_linecache.cache[__file__] = len(_source), None, _source.splitlines(True), __file__
exec(compile(_source, __file__, "exec"))
"""
_NEIGHBOUR = """import sys
from importlib import machinery, util
if not (spec := machinery.PathFinder.find_spec(__name__, [{folder!a}])):
    raise ModuleNotFoundError("this node has no %s in %s" % (__name__, {folder!a}))
sys.modules[__name__] = module = util.module_from_spec(spec)
spec.loader.exec_module(module)
"""


class Importer:
    """For the one file that a process serves."""

    def __init__(self, scratch: Path) -> None:
        self.scratch, self.name = scratch, ""
        self.theirs: dict[str, ModuleType] = {}  # the user's modules that are named like our packages

    @contextmanager
    def loaded(self, plugin: Plugin) -> Iterator[Callable[..., Any]]:
        """Inside, and only there, a `solver.py` beside the user's file hides our package."""
        self.name = self.name or self._write_stubs(plugin)
        ours = _swap(plugin.shadows, self.theirs)
        sys.path.insert(0, str(self.scratch))
        try:
            yield getattr(import_module(self.name), plugin.function)
        finally:
            sys.path[:] = [entry for entry in sys.path if entry != str(self.scratch)]
            self.theirs = _swap(plugin.shadows, ours)

    def _write_stubs(self, plugin: Plugin) -> str:
        file = Path(plugin.path)
        name = "wsn_bench_plugin_" + re.sub(r"\W", "_", file.stem, flags=re.ASCII)
        (self.scratch / f"{name}.py").write_text(_SOLVER.format(path=plugin.path, source=plugin.source))
        for package in plugin.shadows:
            (self.scratch / f"{package}.py").write_text(_NEIGHBOUR.format(folder=str(file.parent)))
        sys.path.append(str(file.parent))
        invalidate_caches()
        return name


def _swap(packages: Collection[str], modules: dict[str, ModuleType]) -> dict[str, ModuleType]:
    """Put `modules` in the place of those of `packages`, which are returned."""
    names = [name for name in sys.modules if name.partition(".")[0] in packages] if packages else []
    removed = {name: sys.modules.pop(name) for name in names}
    sys.modules.update(modules)
    return removed
