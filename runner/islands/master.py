"""The master's linear program, which is solved in a separate process as soon as that process has started."""

from collections.abc import Callable
from typing import cast

from instances.ragged import Array
from runner.islands.members import Members
from runner.islands.messages import SolveProgram
from runner.islands.program import RecordedProgram, apply_changes
from solver.cbc import Program, SolverFailure
from solver.stop import POLL_SECONDS, Stop, Stopped


class MasterProgram(RecordedProgram):
    """A `LinearProgram` that is solved in the main process at first, and in a Ray actor once that is ready.

    That actor, "the master's process", is started only after all islands have started, so as not to delay them.
    `in_use` gives the numbers of all the linear programs that the main process still has.
    """

    def __init__(self, members: Members, number: int, in_use: Callable[[], list[int]]) -> None:
        super().__init__()
        self.members = members
        self.number = number
        self.in_use = in_use
        self.local: Program | None = None
        self.local_changes = 0  # how many of the recorded changes have been made to the local program
        self.holder: int | None = None  # the process id of the actor that solves this LP; None while it is solved here

    def solve_lp(self, stop: Stop) -> tuple[Array, Array]:
        members = self.members
        members.poll()
        if len(members.ready_islands) == len(members.islands):
            members.start(members.master)
        if self.holder is None and not members.master.is_loaded:
            return self._solve_here(stop)
        if not members.master.is_loaded or self.holder not in (None, members.master.pid):
            raise SolverFailure("the master's process was lost")
        return self._solve_in_master_process(stop)

    def _solve_here(self, stop: Stop) -> tuple[Array, Array]:
        self.local = self.local or Program.linear()
        apply_changes(self.local, self.changes[self.local_changes :])
        self.local_changes = len(self.changes)
        return self.local.solve_lp(stop)

    def _solve_in_master_process(self, stop: Stop) -> tuple[Array, Array]:
        master = self.members.master
        call = self.members.send(master, SolveProgram(self.number, self.in_use(), self.changes, stop.remaining))
        self.local = None
        self.changes = []
        self.holder = master.pid
        self.members.receive(POLL_SECONDS)
        while not call.is_over:
            stop.poll()
            self.members.receive(POLL_SECONDS)
        if call.lost_because is not None:
            raise SolverFailure(call.lost_because)
        if call.reply is None:
            raise Stopped("time limit")
        return cast(tuple[Array, Array], call.reply)
