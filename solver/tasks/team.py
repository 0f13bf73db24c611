"""A team runs tasks. The team in this file is this process alone, and runner/islands/ has the team of islands."""

from collections.abc import Callable, Iterator, Sequence

from solver.cbc import LinearProgram, Program
from solver.kernels.bits import random_state
from solver.model.model import Model
from solver.stop import Stop
from solver.tasks.contract import Errand, Exchange, Finished, IslandWork, Part, Result, Task
from solver.workspace import Workspace


class Team:
    """Runs all work, such as pricing, in this process. A subclass sends it to islands (worker processes).

    Each island also uses one of these for the work that it is sent.
    """

    islands = 0  # how many islands the user asked for

    def __init__(self, *seed: int, island: int | None = None) -> None:
        self.random = random_state(*seed)
        self.island = island
        self._workspace: Workspace | None = None

    @property
    def ready(self) -> int:
        """How many islands had finished starting up, and so could be given work, at the last `poll`."""
        return 0

    @property
    def restarts(self) -> int:
        """How many islands were lost and started again."""
        return 0

    @property
    def traffic(self) -> int:
        """The bytes that were sent to and from the islands."""
        return 0

    @property
    def island_work(self) -> list[IslandWork]:
        """The calls and seconds that each island has spent on each pricer, heuristic or bounder."""
        return []

    def poll(self) -> None:
        """Launch the islands that are not yet launched, and note which ones have finished starting up."""

    def workspace(self, model: Model) -> Workspace:
        """This process's scratch arrays and task state, such as GA populations. A new `model` discards the old ones."""
        if self._workspace is None or self._workspace.model is not model:
            self._workspace = Workspace(model, self.random, self.island)
        return self._workspace

    def run(self, task: Task[Part, Result], part: Part, stop: Stop) -> Result:
        """Do one part of a task in this process."""
        return task.run(part, self.workspace(task.model), stop)

    def share(
        self,
        task: Task[Part, Result],
        parts: Sequence[Part],
        stop: Stop,
        suffices: Callable[[Result], bool] = lambda result: False,
    ) -> Iterator[Finished[Result]]:
        """Do the parts, and yield each as it is finished. No further part is started after a result that `suffices`."""
        for number, part in enumerate(parts):
            result = self.run(task, part, stop)
            yield Finished(number, result, None)
            if suffices(result):
                return

    def exchange(self, exchange: Exchange[Part, Result], stop: Stop) -> None:
        """Run `exchange.task`, such as breeding covers, until `exchange` has the results that it is waiting for.

        Islands keep working on the task after this returns, until `pause` or `share` is called. Meanwhile, `attend`
        passes their results to `exchange`.
        """
        while not exchange.has_enough:
            exchange.take(self.run(exchange.task, exchange.next_part(None), stop), None)

    def attend(self, seconds: float) -> None:
        """Collect results from the islands that have kept working since `exchange`, and send them new instructions.

        `seconds` is the time on the solve's clock.
        """

    def pause(self) -> None:
        """Stop the work that the islands have kept doing since `exchange`."""

    def start_errand(self, task: Task[Part, Result], part: Part) -> Errand[Result]:
        """Have the first island do one part of a task in the background. An island must have started up."""
        raise NotImplementedError("a team without islands does no work in the background")

    def new_program(self) -> LinearProgram:
        """An empty linear program for the master."""
        return Program.linear()
