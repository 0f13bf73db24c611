"""Users' solvers and heuristics, as a result folder stores them. Nothing here runs any of that code."""

import ast
import importlib.util
import sys
from collections.abc import Iterator, Mapping
from dataclasses import replace
from pathlib import Path, PurePosixPath
from typing import Any

from instances import InputError
from instances.errors import listing, quote
from instances.formats.files import write_file
from instances.user_code import UserCode

CODE_FOLDER = "code"  # in the folder of a rerun


def find(commands: list[dict[str, Any]], name: str, digest: str, out: Path) -> UserCode:
    """Return the version `digest` of the function FILE.py:FUNCTION, with a path inside the new result folder `out`.

    `commands` are those of provenance.json. Raises InputError if they lack that version, or something that it imports.
    """
    file, _, function = name.rpartition(":")
    for command in commands:
        source, modules = _entry(command, "solvers", file), _entry(command, "solver_modules", file)
        texts = modules if isinstance(modules, Mapping) else {}
        code = UserCode("", function, str(source), tuple(sorted((at, str(text)) for at, text in texts.items())), file)
        if source is not None and code.digest == digest:
            code = replace(code, path=str(out / CODE_FOLDER / code.digest / Path(file).name))
            _check(code, has_modules=modules is not None)
            return code
    raise InputError(f"provenance.json lacks the text of {file} in the version that ran, whose digest is {digest}")


def file_names(code: UserCode) -> list[str]:
    """The name of the file, and those of its modules."""
    return [code.name, *(str(PurePosixPath(code.name).parent / path) for path, _ in code.modules)]


def unpack(code: UserCode) -> None:
    """Write the file and its modules to the place that `find` gave it."""
    file = Path(code.path)
    for path, text in ((file.name, code.source), *code.modules):
        write_file(file.parent / path, text)


def _entry(command: object, key: str, file: str) -> object:
    entries = command.get(key) if isinstance(command, Mapping) else None
    return entries.get(file) if isinstance(entries, Mapping) else None


def _check(code: UserCode, *, has_modules: bool) -> None:
    for path in (Path(code.name).name, *(path for path, _ in code.modules)):
        if Path(path).is_absolute() or ".." in Path(path).parts or not path.endswith(".py") or "\0" in path:
            raise InputError(f"provenance.json gives {code.name} the file {quote(path)}, which is no module beside it")
    imported = set(_certain_imports(code)) - code.top_level_modules - {Path(code.name).stem}
    imported -= sys.modules.keys()  # `find_spec` raises an error for a loaded module without a spec, such as __main__
    if missing := sorted(name for name in imported if importlib.util.find_spec(name) is None):
        lack = "the folder does not hold" if has_modules else "the release that wrote the folder did not store"
        raise InputError(
            f"{code.name} imports {listing(missing)}, which {lack}; install it, or put its folder on PYTHONPATH"
        )


def _certain_imports(code: UserCode) -> Iterator[str]:
    """The top-level modules that importing the file is sure to import."""
    try:
        statements = ast.parse(code.source).body
    except (SyntaxError, ValueError) as error:
        raise InputError(f"this Python cannot read {code.name}: {error}") from None
    for statement in statements:
        if isinstance(statement, ast.Import):
            yield from (alias.name.partition(".")[0] for alias in statement.names)
        elif isinstance(statement, ast.ImportFrom) and statement.module and not statement.level:
            yield statement.module.partition(".")[0]
