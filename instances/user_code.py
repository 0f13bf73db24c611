"""A user's Python function, with the text of its file and of the modules that it imports from its own folder.

The text is read once. It is what identifies a run, what other hosts are sent, and what a result folder stores.
"""

import ast
import difflib
from collections.abc import Collection, Iterator
from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property
from importlib.util import decode_source
from inspect import Parameter, Signature
from pathlib import Path
from typing import Any

from instances.errors import InputError, listing, located, quote, unknown
from instances.formats.files import PathLike, read_bytes, read_text
from instances.identity import digest

# Our top-level modules, other than `instances`. A user's module of such a name hides ours from the user's code.
HIDEABLE_PACKAGES = frozenset({"solver", "results", "runner", "cli"})
# The positional arguments of a user's whole solver, and those of a user's pricing heuristic.
SOLVER_ARGUMENTS = ("network", "rules")
HEURISTIC_ARGUMENTS = ("network", "rules", "request")
# The run gives these to a whole solver that has such arguments.
RUN_ARGUMENTS = ("seed", "time_limit", "gap")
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

    @cached_property
    def signature(self) -> Signature | None:
        """The function's arguments, with `...` for each default, or None if only running the file would tell them.

        The text tells them if the function has one plain `def`, without a decorator, and nothing else has its name.
        """
        tree = _parsed(self.source)
        match [node for node in ast.walk(tree) if _may_bind(node, self.function)]:
            case [ast.FunctionDef(decorator_list=[]) as definition] if definition in tree.body:
                with suppress(ValueError):  # two arguments have one name, which Python reports on import
                    return _signature_of(definition.args)
        return None

    def keyword_defaults(self, skipped: int) -> dict[str, Any]:
        """The defaults of the function's arguments after the first `skipped`, as far as the file's text shows them.

        It shows literals, and constants to which the file assigns one literal.
        """
        tree = _parsed(self.source)
        definitions = [node for node in tree.body if isinstance(node, ast.FunctionDef) and node.name == self.function]
        if not definitions:
            return {}
        arguments = definitions[-1].args
        optional = reversed([*arguments.posonlyargs, *arguments.args][skipped:])
        pairs = [*zip(optional, reversed(arguments.defaults), strict=False)]
        keyword_only = zip(arguments.kwonlyargs, arguments.kw_defaults, strict=True)
        pairs += [(argument, default) for argument, default in keyword_only if default]
        defaults = {}
        for argument, default in pairs:
            with suppress(ValueError, TypeError):  # only running the file would tell this default
                defaults[argument.arg] = ast.literal_eval(_constant(tree, default))
        return defaults


def keyword_names(signature: Signature, skipped: int) -> list[str]:
    """The arguments that can still be given by name after `skipped` positional ones."""
    return [
        each.name
        for place, each in enumerate(signature.parameters.values())
        if each.kind is each.KEYWORD_ONLY or (each.kind is each.POSITIONAL_OR_KEYWORD and place >= skipped)
    ]


def takes_any_keyword(signature: Signature) -> bool:
    return any(each.kind is each.VAR_KEYWORD for each in signature.parameters.values())


def check_call(signature: Signature, positional: tuple[str, ...], keywords: Collection[str], prefix: str = "") -> None:
    """Raise InputError if a function cannot be called with these arguments. Users write `prefix` before a keyword."""
    known = keyword_names(signature, len(positional))
    for name in keywords:
        if name not in known and not takes_any_keyword(signature):
            if close := difflib.get_close_matches(name[:100], known, n=1):
                hint = f"did you mean {prefix + close[0]!r}?"
            else:
                hint = f"it has {listing([prefix + each for each in known], 20) or 'none'}"
            raise InputError(f"unknown parameter {quote(prefix + name)}; {hint}")
    try:
        signature.bind(*positional, **dict.fromkeys(keywords))
    except TypeError as error:
        call = ", ".join([*positional, *(f"{name}=..." for name in keywords)])
        lacking = [
            name for name in known if name not in keywords and signature.parameters[name].default is Parameter.empty
        ]
        hint = f"; give it as {prefix}{lacking[0]}=VALUE" if lacking else ""
        raise InputError(f"it is called with ({call}): {error}{hint}") from None


def heuristic_advice(code: UserCode, name: str, keywords: Collection[str]) -> str | None:
    """What to say if a function that was given as the whole solver `name` needs a third argument, as heuristics do."""
    arguments = list(code.signature.parameters.values()) if code.signature else []
    if len(arguments) < len(HEURISTIC_ARGUMENTS):
        return None
    third = arguments[len(SOLVER_ARGUMENTS)]
    is_positional = third.kind in (third.POSITIONAL_ONLY, third.POSITIONAL_OR_KEYWORD)
    if not is_positional or third.default is not third.empty or third.name in (*RUN_ARGUMENTS, *keywords):
        return None
    return (
        f"{name} needs a third argument, {quote(third.name)}, which a whole solver is not given. "
        f"If it is a pricing heuristic, use --algorithm gcg,heuristic={name}"
    )


def read_user_code(name: str, default_function: str) -> UserCode:
    """Read and check FILE.py:FUNCTION, or FILE.py. None of the code is run."""
    path, _, function = name.rpartition(":") if ".py:" in name else (name, "", default_function)
    code = read_file(path, function)
    with located(path):
        _check_defines(_parsed(code.source), function)
    return code


def read_file(path: PathLike, function: str) -> UserCode:
    """Read a file and its modules, without looking for `function` in it."""
    with located(path):
        source = read_text(path)
        tree = _parsed(source)
    file = Path(path).resolve()
    return UserCode(str(file), function, source, _modules_beside(file, tree), file.name)


def read_module(path: PathLike) -> str:
    """A module's text, decoded as Python does it. It may be empty, as an `__init__.py` often is."""
    data = read_bytes(path)
    try:
        return decode_source(data)
    except (SyntaxError, UnicodeError) as error:
        raise InputError(f"Python cannot decode it: {error}") from None


def _parsed(source: str) -> ast.Module:
    try:
        return ast.parse(source)
    except (SyntaxError, ValueError) as error:
        raise InputError(f"line {getattr(error, 'lineno', 1)}: {getattr(error, 'msg', error)}") from None


def _may_bind(node: ast.AST, name: str) -> bool:
    """Whether the node may give `name` a value, or change an attribute of that value, such as its defaults."""
    match node:
        case ast.FunctionDef() | ast.AsyncFunctionDef() | ast.ClassDef():
            return node.name == name
        case ast.alias():
            return (node.asname or node.name) in (name, "*")
        case ast.Name(id=bound, ctx=ast.Store()) | ast.Attribute(value=ast.Name(id=bound), ctx=ast.Store()):
            return bound == name
    return False


def _signature_of(arguments: ast.arguments) -> Signature:
    positional = [Parameter(each.arg, Parameter.POSITIONAL_ONLY) for each in arguments.posonlyargs]
    positional += [Parameter(each.arg, Parameter.POSITIONAL_OR_KEYWORD) for each in arguments.args]
    required = len(positional) - len(arguments.defaults)
    parameters = positional[:required] + [each.replace(default=...) for each in positional[required:]]
    if arguments.vararg:
        parameters.append(Parameter(arguments.vararg.arg, Parameter.VAR_POSITIONAL))
    for each, default in zip(arguments.kwonlyargs, arguments.kw_defaults, strict=True):
        parameters.append(Parameter(each.arg, Parameter.KEYWORD_ONLY, default=... if default else Parameter.empty))
    if arguments.kwarg:
        parameters.append(Parameter(arguments.kwarg.arg, Parameter.VAR_KEYWORD))
    return Signature(parameters)


def _constant(tree: ast.Module, expression: ast.expr) -> ast.expr:
    """If the expression is a name that the file assigns just once, at its top level, then what it assigns."""
    if not isinstance(expression, ast.Name):
        return expression
    names = [node for node in ast.walk(tree) if isinstance(node, ast.Name) and node.id == expression.id]
    stores = [name for name in names if isinstance(name.ctx, ast.Store)]
    for statement in tree.body:
        match statement:
            case ast.Assign(targets=[target], value=value) | ast.AnnAssign(target=target, value=ast.expr() as value):
                if stores == [target]:
                    return value
    return expression


def _check_defines(tree: ast.Module, function: str) -> None:
    nodes = list(ast.walk(tree))
    functions = [node.name for node in nodes if isinstance(node, ast.FunctionDef)]
    imported = [node.asname or node.name for node in nodes if isinstance(node, ast.alias)]
    assigned = [node.id for node in nodes if isinstance(node, ast.Name) and isinstance(node.ctx, ast.Store)]
    if function not in functions + imported + assigned and "*" not in imported:
        raise unknown("function", function, functions, "the file defines no function")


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
                    texts[module] = read_module(module)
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
    is_ours = name[0] in HIDEABLE_PACKAGES and folder == _OWN_ROOT
    if name[0] == "instances" or is_ours:
        return
    for part in name:
        if (folder / part / "__init__.py").is_file():
            yield folder / part / "__init__.py"
        elif (folder / f"{part}.py").is_file():
            yield folder / f"{part}.py"
            return
        folder = folder / part
