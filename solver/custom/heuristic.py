"""A user's function as a pricer. It can only offer covers, and each is checked, so it cannot cause a false proof."""

import copy
import difflib
import inspect
import traceback
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field, replace
from functools import cached_property
from pathlib import Path
from typing import ClassVar, NamedTuple

import numpy as np

from instances import Network, Rules
from instances.errors import InputError, listing, located, quote
from instances.ragged import Ragged
from instances.suites.suite import HEURISTIC
from instances.user_code import (
    HEURISTIC_ARGUMENTS,
    UserCode,
    check_call,
    keyword_names,
    read_user_code,
    takes_any_keyword,
)
from solver.custom.covers import CoverReader, Entry
from solver.custom.errors import HeuristicCrashed, InvalidCover
from solver.custom.loading import Function, GivenCallable, imported
from solver.custom.request import HeuristicRequest, members_of
from solver.kernels.bits import random_state
from solver.model.building import best_cheap_bound, model_of
from solver.model.model import Model
from solver.model.objective import Objective
from solver.model.prices import Prices
from solver.pricing.contract import Kind, PricingRequest, PricingResult, StageState
from solver.stop import Stop, Stopped
from solver.workspace import Workspace


class _Memory(NamedTuple):
    """The objects that a user's heuristic gets in every call. The same ones are reused while the rules stay equal."""

    network: Network  # a copy, so that the heuristic cannot change the problem
    rules: Rules
    state: dict


@dataclass(frozen=True)
class UserHeuristic:
    """A user's function with its keyword arguments. Calling this object builds a pricer that runs the function.

    One instance serves one solve, since it holds the `state` dict that the function keeps from call to call.
    """

    method: ClassVar[str] = "heuristic"

    code: UserCode | GivenCallable
    keywords: Mapping[str, object] = field(hash=False)
    _memories: dict[str, _Memory] = field(default_factory=dict, compare=False, repr=False)

    @staticmethod
    def of(given: object, keywords: Mapping[str, object]) -> "UserHeuristic":
        """Build the heuristic from the text FILE.py:FUNCTION, from a callable, or from a file that was read already."""
        if isinstance(given, (UserCode, GivenCallable)):
            return UserHeuristic(given, keywords)
        if callable(given):
            return UserHeuristic(GivenCallable(given), keywords)
        if not isinstance(given, str) or not (given.endswith(".py") or ".py:" in given):
            raise InputError(f"heuristic must be FILE.py:FUNCTION, such as tabu.py:price, not {quote(given)}")
        return UserHeuristic(read_user_code(given, "price"), keywords)

    def __reduce__(self) -> tuple[type, tuple]:
        """Pickle without the heuristic's saved state, since each island keeps its own."""
        return UserHeuristic, (self.code, self.keywords)

    def __call__(self, workspace: Workspace) -> "UserPricer":
        return UserPricer(self, workspace)

    @property
    def label(self) -> str:
        return str(self.code)

    @cached_property
    def keywords_with_defaults(self) -> dict[str, object]:
        """The keyword arguments, and the defaults of the function's other parameters that are numbers or text."""
        defaults = {}
        with self.function() as function, suppress(TypeError, ValueError):
            for name, parameter in inspect.signature(function).parameters.items():
                if isinstance(parameter.default, (int, float, str, type(None))):
                    defaults[name] = parameter.default
        return defaults | dict(self.keywords)

    def check_call(self) -> None:
        """Raise InputError if the function's signature is known and does not fit the call. None of its code is run."""
        if signature := self.code.signature:
            with located(self.label):
                check_call(signature, HEURISTIC_ARGUMENTS, self.keywords, prefix=f"{HEURISTIC}.")

    def keyword_like(self, name: str) -> str | None:
        """The function's keyword argument that is spelt most like `name`, or None if none is close.

        It is `name` itself if the function takes any keyword, or if its signature is unknown.
        """
        signature = self.code.signature
        if signature is None or takes_any_keyword(signature):
            return name
        close = difflib.get_close_matches(name[:100], keyword_names(signature, len(HEURISTIC_ARGUMENTS)), n=1)
        return close[0] if close else None

    def memory(self, model: Model) -> _Memory:
        """The heuristic's own copies of the network and rules, and its `state` dict, kept for each set of rules.

        `--min-target-time auto` solves the network under two sets of rules in turn. A cover that the heuristic saved in
        `state` under the first may break the second.
        """
        key = repr(model.rules)
        if key not in self._memories:
            self._memories[key] = _Memory(copy.deepcopy(model.network), copy.deepcopy(model.rules), {})
        return self._memories[key]

    def warm_up(self, network: Network, rules: Rules) -> None:
        """Import the function, and call it once with the same price on every sensor and a throwaway `state` dict.

        This happens before the solve's clock starts, so whatever the function compiles on its first call is not timed.
        """
        with self.function() as function:
            self._check_signature(function)
        # The network caches which sensor watches which target. A copy is used, so that computing this for the original
        # still counts in the solve's time.
        model = model_of(replace(network), rules)
        bound = best_cheap_bound(model)
        if bound.value > 0 and model.fits_bitsets:
            prices = Prices.of_batteries(model, np.full(model.sensor_count, 1 / (2 * model.rates.sum())))
            request = PricingRequest(prices, 1.0, Objective.lifetime(model), StageState(bound, bound.value), Stop())
            UserHeuristic(self.code, self.keywords)(Workspace(model, random_state(0))).price(request)

    @contextmanager
    def function(self) -> Iterator[Function]:
        """Yield the user's function. An exception in the `with` block becomes an error that names the user's file."""
        source = imported(self.code) if isinstance(self.code, UserCode) else self.code
        try:
            with source.function() as function:
                yield function
        except (Stopped, MemoryError, HeuristicCrashed):
            raise
        except InvalidCover as error:
            raise InvalidCover(f"{self._place(error, source.file)}: {error}") from None
        except (Exception, SystemExit) as error:
            cause = traceback.format_exception_only(error)[-1].strip()
            raise HeuristicCrashed(f"{self._place(error, source.file)}: {cause}") from error

    def _place(self, error: BaseException, file: Path) -> str:
        """The heuristic's name, and the last line of the user's own code that ran before the error."""
        frames = traceback.extract_tb(error.__traceback__)
        modules = self.code.modules if isinstance(self.code, UserCode) else ()
        own_files = {file, *(file.parent / path for path, _ in modules)}
        own_frames = [frame for frame in frames if Path(frame.filename) in own_files]
        if not own_frames:
            return self.label
        last = own_frames[-1]
        return f"{self.label}, at line {last.lineno} of {Path(last.filename).name}"

    def _check_signature(self, function: Function) -> None:
        try:
            signature = inspect.signature(function)
        except ValueError:  # some callables written in C do not tell theirs
            return
        try:
            signature.bind("network", "rules", "request", **self.keywords)
        except TypeError as error:
            given = "".join(f", {name}=..." for name in self.keywords)
            call = f"it is called with (network, rules, request{given}), but its parameters are {signature}"
            raise HeuristicCrashed(f"{self.label}: {call}: {error}") from None


class UserPricer:
    """Calls a user's heuristic. It raises InvalidCover or HeuristicCrashed if the heuristic is at fault."""

    name = UserHeuristic.method
    kind: Kind = "ga"

    def __init__(self, heuristic: UserHeuristic, workspace: Workspace) -> None:
        self.heuristic = heuristic
        self.workspace = workspace
        self.reader = CoverReader(workspace.model)
        self.rng: np.random.Generator | None = None

    def supports(self, model: Model, objective: Objective) -> bool:
        return True

    def price(self, request: PricingRequest) -> PricingResult:
        heuristic = self.heuristic
        workspace = self.workspace
        network, rules, state = heuristic.memory(workspace.model)
        self.rng = self.rng or np.random.default_rng(workspace.new_generator_seed())
        asked = HeuristicRequest(request, self.reader, self._members, self.rng, state, workspace.island)
        with heuristic.function() as function:
            returned = function(network, rules, asked, **heuristic.keywords)
            if isinstance(returned, (str, dict)) or not isinstance(returned, Iterable):
                raise InvalidCover(f"it must return a list of covers, which may be empty, not {quote(returned)}")
            covers = [self._checked(cover) for cover in returned]
        # A cover that drains an empty battery could not run for any time, so it is of no use to the master.
        usable = [self.reader.modes(cover) for cover in covers if all(entry.is_usable for entry in cover)]
        return PricingResult(Ragged.of(usable), notes=tuple(asked._notes))

    @cached_property
    def _members(self) -> list:
        return members_of(self.workspace.model)

    def _checked(self, cover: object) -> list[Entry]:
        entries = self.reader.read(cover)
        is_usable = all(entry.is_usable for entry in entries)
        if is_usable and (fault := self.reader.fault(entries)):
            names = listing([self.reader.network.sensors[entry.sensor] for entry in entries], 12)
            raise InvalidCover(f"it returned a cover that {fault}: [{names}]")
        return entries
