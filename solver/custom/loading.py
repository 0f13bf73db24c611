"""Gets a user's function ready to be called, in any process and on any host."""

import hashlib
import inspect
import pickle
import re
import sys
import sysconfig
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from functools import cache, cached_property, partial
from importlib import invalidate_caches
from importlib.util import cache_from_source
from pathlib import Path
from types import ModuleType

import cloudpickle

from instances.errors import InputError
from instances.formats.files import read_text, replace_file
from instances.user_code import UserCode, read_module
from solver.kernels.compiler import cache_folder

Function = Callable[..., object]


class ImportedFile:
    """A user's Python file, imported as a module, together with the modules that it imports from its own folder.

    Those modules are in `sys.modules` only while the user's code runs. So two heuristics in one process may each have
    a `helpers.py`, and a `solver.py` of the user's does not replace our package.
    """

    def __init__(self, code: UserCode) -> None:
        self.code = code
        self.file = _file_with_same_text(code)
        self.name = "wsn_bench_heuristic_" + re.sub(r"\W", "_", self.file.stem, flags=re.ASCII)
        self.modules: dict[str, ModuleType] = {}
        self.names = {self.name, *code.top_level_modules}
        invalidate_caches()
        # Python would reuse a module's byte code after an edit that keeps the file's size and comes within a second.
        for path, _ in code.modules:
            with suppress(OSError):
                Path(cache_from_source(str(self.file.parent / path))).unlink()

    @contextmanager
    def function(self) -> Iterator[Function]:
        """The user's function, which must be called inside this context."""
        folder = str(self.file.parent)
        hidden = self._swap_in(self.modules)
        # The user's folder goes first in `sys.path` only if the heuristic comes with modules from that folder.
        # Otherwise it goes last, so that a file there cannot hide a library by accident.
        sys.path.insert(0 if self.code.modules else len(sys.path), folder)
        try:
            if self.name not in sys.modules:
                self._run_file()
            yield getattr(sys.modules[self.name], self.code.function)
        finally:
            with suppress(ValueError):
                sys.path.remove(folder)
            self.modules = self._swap_in(hidden)

    def _run_file(self) -> None:
        module = sys.modules[self.name] = ModuleType(self.name)
        module.__file__ = str(self.file)
        try:
            exec(compile(self.code.source, self.file, "exec"), vars(module))
        except BaseException:
            del sys.modules[self.name]
            raise

    def _swap_in(self, modules: dict[str, ModuleType]) -> dict[str, ModuleType]:
        """Put `modules` into `sys.modules`. First remove, and return, the entries named like the user's modules."""
        names = [name for name in self.names if name in sys.modules]
        if any(hasattr(sys.modules[name], "__path__") for name in names):
            names = [name for name in sys.modules if name.partition(".")[0] in self.names]
        removed = {name: sys.modules.pop(name) for name in names}
        sys.modules.update(modules)
        return removed


@cache
def imported(code: UserCode) -> ImportedFile:
    """Each version of a file is imported once in a process, so what it compiles is compiled once."""
    return ImportedFile(code)


def _file_with_same_text(code: UserCode) -> Path:
    """The path of the user's file, or of a cached copy if it or its modules are missing or differ on this host."""
    file = Path(code.path)
    texts = {file.name: code.source, **dict(code.modules)}
    with suppress(InputError):
        if read_text(file) == code.source and all(read_module(file.parent / at) == text for at, text in code.modules):
            return file
    folder = cache_folder() / "heuristics" / code.digest
    for path, text in texts.items():
        if not (folder / path).exists():
            (folder / path).parent.mkdir(parents=True, exist_ok=True)
            replace_file(folder / path, text.encode())
    return folder / file.name


class GivenCallable:
    """A user's heuristic, given as a Python callable. Other processes get its pickled code and need not import it."""

    def __init__(self, given: Function) -> None:
        self.given = given
        inner = _innermost(given)
        self.function_name = getattr(inner, "__name__", type(inner).__name__)
        self.file = Path(getattr(getattr(inner, "__code__", None), "co_filename", None) or _file_of_class(inner))
        self.identity = id(given)  # pickled too, so that all copies of one callable compare equal

    def __str__(self) -> str:
        return f"{self.file.name}:{self.function_name}"

    def __eq__(self, other: object) -> bool:
        return isinstance(other, GivenCallable) and other.identity == self.identity

    def __hash__(self) -> int:
        return self.identity

    @property
    def signature(self) -> inspect.Signature | None:
        """The callable's signature, or None if Python cannot inspect it, as with some functions written in C."""
        try:
            return inspect.signature(self.given, follow_wrapped=False)
        except (TypeError, ValueError):
            return None

    @contextmanager
    def function(self) -> Iterator[Function]:
        yield self.given

    @cached_property
    def given(self) -> Function:
        """In another process, the callable is unpickled on first use, where a failure is reported as the user's."""
        function: Function = pickle.loads(self.pickled)
        return function

    @cached_property
    def pickled(self) -> bytes:
        """The callable pickled, with the code that it uses from modules in its folder. Raises InputError on failure."""
        own_modules = _modules_in(self.file.parent)
        for module in own_modules:
            cloudpickle.register_pickle_by_value(module)
        try:
            pickled: bytes = cloudpickle.dumps(self.given)
        except Exception as error:  # pickling runs the user's code, which may raise anything
            raise InputError(
                f"{self} cannot be sent to other processes ({error}); name it as FILE.py:FUNCTION"
            ) from None
        finally:
            for module in own_modules:
                cloudpickle.unregister_pickle_by_value(module)
        return pickled

    @property
    def digest(self) -> str:
        """A short hash that changes when the callable's code changes, or a value that it refers to."""
        return hashlib.sha256(self.pickled).hexdigest()[:12]

    def __getstate__(self) -> dict[str, object]:
        return {
            "file": self.file,
            "function_name": self.function_name,
            "identity": self.identity,
            "pickled": self.pickled,
        }


def _innermost(given: Function) -> object:
    """The plain function inside partial applications, decorators and numba's dispatchers."""
    while isinstance(given, partial):
        given = given.func
    return inspect.unwrap(given)


def _file_of_class(instance: object) -> str:
    return getattr(sys.modules.get(type(instance).__module__), "__file__", None) or "<heuristic>"


def _modules_in(folder: Path) -> list[ModuleType]:
    """The imported modules that lie in `folder`, or in a package there, and are neither installed nor our own."""
    folder = folder.resolve()
    installed = [Path(sysconfig.get_path(name)).resolve() for name in ("stdlib", "purelib", "platlib")]
    if any(folder.is_relative_to(place) for place in installed):
        return []
    own_root = Path(__file__).resolve().parents[2]
    found = []
    for name, module in list(sys.modules.items()):
        file = vars(module).get("__file__") if isinstance(module, ModuleType) else None
        if not file or name == "__main__" or module.__name__ != name:
            continue
        top = name.partition(".")[0]
        is_there = Path(file).resolve() == folder / f"{top}.py" or Path(file).resolve().is_relative_to(folder / top)
        if is_there and not (folder == own_root and top in ("instances", "solver", "runner", "results", "cli")):
            found.append(module)
    return found
