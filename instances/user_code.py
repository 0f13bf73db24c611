"""A user's Python function, with the text of its file and of the modules that it imports from its own folder.

The text is read once. It is what identifies a run, what other hosts are sent, and what a result folder stores.
"""

import ast
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

from instances.errors import InputError, located, unknown
from instances.formats.files import read_text
from instances.identity import digest

_OWN_ROOT = Path(__file__).resolve().parent.parent


@dataclass(frozen=True)
class UserCode:
    path: str  # of the file, from the root
    function: str
    source: str
    modules: tuple[tuple[str, str], ...]  # each one's path from the file's folder, and its text
    name: str  # how results and messages refer to the file

    def __str__(self) -> str:
        return f"{self.name}:{self.function}"

    @cached_property
    def digest(self) -> str:
        """Changes with the text of the file, and with the name or the text of any of its modules."""
        return digest(self.source + "".join(f"\0{path}\0{text}" for path, text in self.modules))[:12]

    @property
    def top_level_modules(self) -> set[str]:
        """The names by which the modules, or the packages that hold them, are imported."""
        return {Path(path).parts[0].removesuffix(".py") for path, _ in self.modules}


def read_user_code(name: str, default_function: str) -> UserCode:
    """Read and check FILE.py:FUNCTION, or FILE.py. None of the code is run."""
    path, _, function = name.rpartition(":") if ".py:" in name else (name, "", default_function)
    with located(path):
        source = read_text(path)
        tree = _parsed(source)
        _check_defines(tree, function)
    file = Path(path).resolve()
    return UserCode(str(file), function, source, _modules_beside(file, tree), file.name)


def _parsed(source: str) -> ast.Module:
    try:
        return ast.parse(source)
    except (SyntaxError, ValueError) as error:
        raise InputError(f"line {getattr(error, 'lineno', 1)}: {getattr(error, 'msg', error)}") from None


def _check_defines(tree: ast.Module, function: str) -> None:
    nodes = list(ast.walk(tree))
    functions = [node.name for node in nodes if isinstance(node, ast.FunctionDef)]
    imported = [node.asname or node.name for node in nodes if isinstance(node, ast.alias)]
    assigned = [node.id for node in nodes if isinstance(node, ast.Name) and isinstance(node.ctx, ast.Store)]
    if function not in functions + imported + assigned and "*" not in imported:
        raise unknown("function", function, functions)


def _modules_beside(file: Path, tree: ast.Module) -> tuple[tuple[str, str], ...]:
    """The modules in the file's folder that it imports, directly or through each other, in any of their statements."""
    folder = file.parent
    texts: dict[Path, str] = {}
    waiting: list[tuple[ast.Module, tuple[str, ...]]] = [(tree, ())]
    while waiting:
        tree, package = waiting.pop()
        for name in _imported_names(tree, package):
            for module in _files_of(name, folder):
                if module in texts or module == file:
                    continue
                with located(module):
                    texts[module] = read_text(module)
                try:
                    waiting.append((_parsed(texts[module]), module.relative_to(folder).parts[:-1]))
                except InputError:
                    continue  # Python reports the mistake if the module is really imported
    return tuple(sorted((module.relative_to(folder).as_posix(), text) for module, text in texts.items()))


def _imported_names(tree: ast.Module, package: tuple[str, ...]) -> Iterator[tuple[str, ...]]:
    """The dotted names that a module of `package` may import, each split at its dots."""
    for node in ast.walk(tree):
        if isinstance(node, ast.Import):
            yield from (tuple(alias.name.split(".")) for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            parent = package[: len(package) - node.level + 1] if node.level else ()
            module = (*parent, *node.module.split(".")) if node.module else parent
            yield from ((*module, alias.name) for alias in node.names)
        elif isinstance(node, ast.Call) and ast.unparse(node.func).endswith(("import_module", "__import__")):
            first = node.args[0] if node.args else None
            if isinstance(first, ast.Constant) and isinstance(first.value, str):
                yield tuple(first.value.split("."))


def _files_of(name: tuple[str, ...], folder: Path) -> Iterator[Path]:
    """The files in `folder` that importing `name` would run: those of its packages, and its own."""
    is_ours = name[0] in ("solver", "results", "runner", "cli") and folder == _OWN_ROOT
    if name[0] == "instances" or is_ours:
        return
    for part in name:
        if (folder / part / "__init__.py").is_file():
            yield folder / part / "__init__.py"
        elif (folder / f"{part}.py").is_file():
            yield folder / f"{part}.py"
            return
        folder = folder / part
