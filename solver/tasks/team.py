"""A team runs tasks. The team in this file is this process alone, and runner/islands/ has the team of islands."""

from collections.abc import Callable, Iterator, Sequence

from solver.cbc import LinearProgram, Program
from solver.kernels.bits import random_state
from solver.model.model import Model
from solver.stop import Stop
from solver.tasks.contract import Errand, Exchange, Finished, IslandWork, Part, Result, Task
from solver.workspace import Workspace


class Team:
    """Runs every task in this process. An island also uses one of these for the tasks that it is sent."""

    islands = 0  # how many islands the user asked for

    def __init__(self, *seed: int, island: int | None = None) -> None:
        self.random = random_state(*seed)
        self.island = island
        self._workspace: Workspace | None = None

    @property
    def ready(self) -> int:
        """How many islands could take work at the last `poll`."""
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
        """Start the islands that are not yet started, and take in those that have become ready."""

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
        """Do parts of an open-ended task until `exchange.has_enough`.

        Islands then go on with the task, and `attend` passes their results on, until `pause` or `share` is called.
        """
        while not exchange.has_enough:
            exchange.take(self.run(exchange.task, exchange.next_part(None), stop), None)

    def attend(self, seconds: float) -> None:
        """Swap news with the islands that are at an open-ended task. `seconds` is the time on the solve's clock."""

    def pause(self) -> None:
        """Let the islands rest from their open-ended task."""

    def start_errand(self, task: Task[Part, Result], part: Part) -> Errand[Result]:
        """Have the first island do one part of a task in the background. Call this only if an island is `ready`."""
        raise NotImplementedError("a team without islands does no work in the background")

    def new_program(self) -> LinearProgram:
        """An empty linear program for the master."""
        return Program.linear()
