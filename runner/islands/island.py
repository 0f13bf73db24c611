"""What runs inside the actors: an island, or the master's linear programs."""

import os
import pickle
from typing import cast

from instances import InputError, Rules
from runner import machine
from runner.islands.messages import Load, Loaded, PartDone, Problem, Refused, Rest, RunPart, SolveProgram, pack, unpack
from runner.islands.program import apply_changes
from solver.algorithms.warm_up import warm_up_island
from solver.cbc import Program
from solver.model.building import model_of
from solver.model.model import Model
from solver.stop import Stop
from solver.tasks.contract import OpenEndedTask
from solver.tasks.team import Team

# An island goes on working between messages, for example breeding covers. It stops after this many seconds without a
# message, since the main process may be gone.
_MOST_SECONDS_ALONE = 10.0


class Island:
    """Does the work that one island is sent. It has no time limit: the main process stops waiting, or kills it."""

    def __init__(self, index: int) -> None:
        self.index = index
        self._open_ended: OpenEndedTask | None = None  # the task that it goes on with between messages
        self._clock: Stop | None = None  # measures the time since its last reply with a result
        self._busy_seconds = 0.0  # how much of that time it has spent working

    @property
    def has_work(self) -> bool:
        """Whether the island has work to continue, by calls of `go_on`, while it waits for the next message."""
        return self._open_ended is not None and self._busy_seconds < _MOST_SECONDS_ALONE

    def go_on(self) -> None:
        assert self._open_ended is not None
        clock = Stop()
        self._open_ended.go_on(self.team.workspace(self._open_ended.model))
        self._busy_seconds += clock.elapsed

    def handle(self, message: object, common: bytes | None) -> Loaded | PartDone | Refused | None:
        self._open_ended = None
        if isinstance(message, Rest):
            return None
        assert common is not None
        try:
            if isinstance(message, Load):
                return self._load(message, pickle.loads(common))
            assert isinstance(message, RunPart)
            return self._run(message, common)
        except InputError as error:
            return Refused(error)

    def _load(self, message: Load, problem: Problem) -> Loaded:
        self.team = Team(message.seed, message.restarts, self.index, island=self.index)
        self.model = model_of(problem.network, problem.rules)
        warm_up_island(problem.algorithm, self.team, self.model)
        self._clock = None
        self._busy_seconds = 0.0
        return _loaded()

    def _run(self, message: RunPart, packed_task: bytes) -> PartDone:
        waited = 0.0 if self._clock is None else max(self._clock.elapsed - self._busy_seconds, 0.0)
        clock = Stop()
        task = cast(OpenEndedTask[object, object], unpack(packed_task, self._model_for))
        result = pack(self.team.run(task, unpack(message.part, self._model_for), clock))
        done = PartDone(result, self._busy_seconds + clock.elapsed, waited)
        self._open_ended = task if message.goes_on else None
        self._clock = Stop()
        self._busy_seconds = 0.0
        return done

    def _model_for(self, rules: Rules) -> Model:
        """Return the model under `rules`, and rebuild it if they have changed.

        They change within a solve when `--min-target-time auto` first solves the problem at full coverage.
        """
        if rules != self.model.rules:
            self.model = model_of(self.model.network, rules)
        return self.model


class MasterProcess:
    """Solves the master's linear programs in a separate process, so that a crash inside CBC loses nothing else."""

    has_work = False

    def __init__(self) -> None:
        self.programs: dict[int, Program] = {}

    def go_on(self) -> None:
        """It does nothing between messages."""

    def handle(self, message: object, common: bytes | None) -> object:
        if isinstance(message, Load):
            return _loaded()
        assert isinstance(message, SolveProgram)
        self.programs = {number: program for number, program in self.programs.items() if number in message.in_use}
        program = self.programs.get(message.number) or Program.linear()
        self.programs[message.number] = program
        apply_changes(program, message.changes)
        return program.solve_lp_within(message.seconds)


def _loaded() -> Loaded:
    return Loaded(machine.description()["host"], machine.code_digest(), os.getpid())
