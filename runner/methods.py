"""Turns a suite's algorithms into methods: each is an algorithm with its label, its code's version and its limits.

Users' code is read here, once, and is not run.
"""

import inspect
import logging
from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from functools import partial
from importlib.machinery import PathFinder
from itertools import product
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple

from instances import InputError
from instances.errors import located, storable
from instances.suites.suite import HEURISTIC, Algorithm, Suite, is_plugin, show
from instances.user_code import (
    HEURISTIC_ARGUMENTS,
    RUN_ARGUMENTS,
    SOLVER_ARGUMENTS,
    UserCode,
    check_call,
    heuristic_advice,
    keyword_names,
    read_file,
    read_user_code,
)
from runner import machine, naming, versions
from runner.job import Method
from runner.parameters import as_json, plain

if TYPE_CHECKING:
    from solver.custom.loading import GivenCallable

# Plain `auto` has nothing to configure and suits every problem. So the driver can plan its runs without importing the
# solver, which is slow.
DEFAULT = Algorithm("auto")
_PLAIN_TYPES = (int, float, str, type(None))
log = logging.getLogger("wsn_bench")


class Methods(NamedTuple):
    all: list[Method]
    denied_islands: set[str]  # the labels of those that cannot use the islands that the suite asks for


class _Function(NamedTuple):
    """A user's solver or heuristic."""

    code: UserCode
    defaults: dict[str, Any]  # of its keyword arguments
    given: "GivenCallable | None" = None  # if there is one, it is what runs, and `code` only describes it

    def has_default(self, name: str, value: object) -> bool:
        """Whether passing this keyword argument is sure to change nothing. A decorator may have other defaults."""
        signature = (self.given or self.code).signature
        if signature is None or name not in signature.parameters or name not in self.defaults:
            return False
        given, default = plain(value), plain(self.defaults[name])
        return given == default and show(given) == show(default)  # 1.0 is the same as 1, but true is not


def methods_of(suite: Suite, folder: Path | None) -> Methods:
    """A method for each algorithm with each count of islands and each gap. `folder` is the result folder."""
    functions = _functions(suite.algorithms, folder)
    memory_limit = None if suite.memory_limit is None else int(suite.memory_limit)
    methods = Methods([], set())
    for algorithm in suite.algorithms:
        method = _method(algorithm, functions.get(_key(algorithm)))
        counts = suite.islands
        if any(counts) and not uses_islands(method):
            methods.denied_islands.add(method.label)
            counts = (0,)
        method = replace(method, time_limit=suite.time_limit, memory_limit=memory_limit)
        methods.all.extend(replace(method, islands=count, gap=gap) for count, gap in product(counts, suite.gaps))
    return methods


def method_of(algorithm: Algorithm, code: UserCode | None) -> Method:
    """The method, without limits, of an algorithm whose solver or heuristic is `code`. No file is read."""
    return _method(algorithm, None if code is None else _of_text(code, is_solver=is_plugin(algorithm.name)))


def _method(algorithm: Algorithm, function: _Function | None) -> Method:
    if function and is_plugin(algorithm.name):
        return _users_solver(algorithm, function)
    return _built_in(algorithm, function)


def _key(algorithm: Algorithm) -> tuple[str, object] | None:
    """A key that identifies the user's solver or heuristic in the algorithm, or None if it has neither."""
    if is_plugin(algorithm.name):
        return "solver", algorithm.name
    heuristic = algorithm.parameters.get(HEURISTIC)
    if isinstance(heuristic, str) and is_plugin(heuristic):
        return "file", heuristic
    return ("callable", id(heuristic)) if callable(heuristic) else None


def _functions(algorithms: tuple[Algorithm, ...], folder: Path | None) -> dict[object, _Function]:
    """The users' functions by their keys, under the names that their files have in the result folder."""
    found: dict[object, _Function] = {}
    for algorithm in algorithms:
        key = _key(algorithm)
        if key and key not in found:
            found[key] = _read(algorithm)
    named = naming.named([function.code for function in found.values()], folder)
    return {key: function._replace(code=code) for (key, function), code in zip(found.items(), named, strict=True)}


def _read(algorithm: Algorithm) -> _Function:
    if is_plugin(algorithm.name):
        code = read_user_code(algorithm.name, "solve")
    elif callable(heuristic := algorithm.parameters[HEURISTIC]):
        return _of_callable(heuristic)
    else:
        with located(algorithm.name):
            code = read_user_code(heuristic, "price")
    _warn_if_hidden(Path(code.path))
    return _of_text(code, is_solver=is_plugin(algorithm.name))


def _of_text(code: UserCode, *, is_solver: bool) -> _Function:
    if not is_solver:
        return _Function(code, code.keyword_defaults(skipped=len(HEURISTIC_ARGUMENTS)))
    defaults = code.keyword_defaults(skipped=len(SOLVER_ARGUMENTS))
    return _Function(code, {name: value for name, value in defaults.items() if name not in RUN_ARGUMENTS})


def _warn_if_hidden(file: Path) -> None:
    """Warn if the user has a module `instances` beside `file`, since our package of that name hides it.

    A folder of data with that name is no module, and gets no warning.
    """
    spec = PathFinder.find_spec("instances", [str(file.parent)])
    if spec and spec.origin not in (None, str(file)) and file.parent != machine.ROOT:
        log.warning("%s: `import instances` gives wsn-bench's package, not the module beside it; rename that.", file)


def _of_callable(heuristic: Callable[..., object]) -> _Function:
    from solver.custom.loading import GivenCallable

    given = GivenCallable(heuristic)
    try:
        code = read_file(given.file, given.function_name)
    except InputError:  # it was typed at a prompt or in a notebook
        source = ""
        with suppress(OSError, TypeError):
            source = inspect.getsource(heuristic.func if isinstance(heuristic, partial) else heuristic)
        code = UserCode(given.file.name, given.function_name, source, (), given.file.name)
    defaults = {}
    with suppress(TypeError, ValueError):  # some callables do not tell their signature
        keywords = list(inspect.signature(heuristic).parameters.values())[len(HEURISTIC_ARGUMENTS) :]
        defaults = {each.name: each.default for each in keywords if isinstance(each.default, _PLAIN_TYPES)}
    return _Function(code, defaults, given)


def _users_solver(algorithm: Algorithm, function: _Function) -> Method:
    code = function.code
    label = storable(str(Algorithm(str(code), algorithm.parameters)))
    parameters = as_json({**function.defaults, **algorithm.parameters})
    return Method(algorithm, storable(str(code)), label, code.digest, parameters, code)


def check_users_solver(method: Method) -> None:
    """Raise InputError if the file's text shows that every call of this whole solver would fail."""
    code, algorithm = method.user_code, method.algorithm
    if code is None or code.signature is None:
        return
    if advice := heuristic_advice(code, algorithm.name, algorithm.parameters):
        raise InputError(advice)
    of_the_run = [name for name in keyword_names(code.signature, len(SOLVER_ARGUMENTS)) if name in RUN_ARGUMENTS]
    with located(code):
        check_call(code.signature, SOLVER_ARGUMENTS, dict.fromkeys([*of_the_run, *algorithm.parameters]))


def _built_in(algorithm: Algorithm, heuristic: _Function | None) -> Method:
    """The method of a built-in algorithm, which may have a user's heuristic.

    Its label has only the parameters that differ from the defaults, so that equal runs have equal labels.
    """
    name = algorithm.name
    if algorithm == DEFAULT:
        return Method(algorithm, name, name, machine.code_digest(), None)
    from solver.algorithms import configure

    if heuristic:
        algorithm = Algorithm(name, {**algorithm.parameters, HEURISTIC: heuristic.given or heuristic.code})
    values = {key: each.value for key, each in configure(algorithm).settings().items() if key != HEURISTIC}
    usual = configure(Algorithm(name)).settings()
    changed = Algorithm(name, {key: value for key, value in values.items() if value != usual[key].value})
    if not heuristic:
        return Method(changed, name, str(changed), machine.code_digest(), as_json(values))

    runnable = heuristic.given or heuristic.code
    if heuristic.given and (signature := heuristic.given.signature):  # `configure` has checked a file's
        with located(f"{name}: {heuristic.code}"):
            check_call(signature, HEURISTIC_ARGUMENTS, algorithm.heuristic_keywords, prefix=f"{HEURISTIC}.")
    keywords = {
        key: value for key, value in algorithm.heuristic_keywords.items() if not heuristic.has_default(key, value)
    }
    own = {HEURISTIC: str(heuristic.code), **_prefixed(keywords)}
    return Method(
        Algorithm(name, {**changed.parameters, **own, HEURISTIC: runnable}),
        name,
        storable(str(Algorithm(name, {**changed.parameters, **own}))),
        versions.with_heuristic(machine.code_digest(), runnable.digest, is_callable=heuristic.given is not None),
        as_json(values | _prefixed(heuristic.defaults) | own),
        heuristic.code,
    )


def _prefixed(keywords: dict[str, Any]) -> dict[str, Any]:
    return {f"{HEURISTIC}.{name}": value for name, value in keywords.items()}


def uses_islands(method: Method) -> bool:
    if method.is_users_solver:
        return False
    if method.algorithm == DEFAULT:
        return True
    from solver.algorithms import configure

    return configure(method.algorithm).uses_islands
