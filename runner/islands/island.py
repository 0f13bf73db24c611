"""What runs inside the actors: an island, or the master's linear programs."""

import os
import pickle
from typing import cast

from instances import InputError, Rules
from runner import machine
from runner.islands.messages import Load, Loaded, PartDone, Problem, Refused, RunPart, SolveProgram, pack, unpack
from runner.islands.program import apply_changes
from solver.algorithms.warm_up import warm_up_island
from solver.cbc import Program
from solver.model.building import model_of
from solver.model.model import Model
from solver.stop import Stop
from solver.tasks.contract import Task
from solver.tasks.team import Team


class Island:
    """Does the work that one island is sent. It has no time limit: the main process stops waiting, or kills it."""

    def __init__(self, index: int) -> None:
        self.index = index

    def handle(self, message: object, common: bytes | None) -> Loaded | PartDone | Refused:
        assert common is not None
        try:
            if isinstance(message, Load):
                return self._load(message, pickle.loads(common))
            assert isinstance(message, RunPart)
            return self._run(message.part, common)
        except InputError as error:
            return Refused(error)

    def _load(self, message: Load, problem: Problem) -> Loaded:
        self.team = Team(message.seed, message.restarts, self.index, island=self.index)
        self.model = model_of(problem.network, problem.rules)
        warm_up_island(problem.algorithm, self.team, self.model)
        return _loaded()

    def _run(self, part: object, packed_task: bytes) -> PartDone:
        clock = Stop()
        task = cast(Task[object, object], unpack(packed_task, self._model_for))
        result = pack(self.team.run(task, part, clock))
        return PartDone(result, clock.elapsed)

    def _model_for(self, rules: Rules) -> Model:
        """Return the model under `rules`, and rebuild it if they have changed.

        They change within a solve when `--min-target-time auto` first solves the problem at full coverage.
        """
        if rules != self.model.rules:
            self.model = model_of(self.model.network, rules)
        return self.model


class MasterProcess:
    """Solves the master's linear programs in a separate process, so that a crash inside CBC loses nothing else."""

    def __init__(self) -> None:
        self.programs: dict[int, Program] = {}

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
