"""The contract of a task: work that runs in the same way in this process and on an island."""

from typing import Generic, NamedTuple, Protocol, TypeVar

from solver.model.model import Model
from solver.stop import Stop
from solver.workspace import Workspace

Part_contra = TypeVar("Part_contra", contravariant=True)
Result_co = TypeVar("Result_co", covariant=True)
Part = TypeVar("Part")
Result = TypeVar("Result")

# In an array of islands' indices, this stands for the driver: the main process, which runs the solve itself.
DRIVER = -1
# The name under which the time is reported for which an island had nothing to do.
WAITING = "waiting"


class Task(Protocol[Part_contra, Result_co]):
    """Work that is done in parts. The task holds what all parts share, so that it is sent to each island only once.

    A task, its parts and its results must be picklable. They may refer to the model, which is not sent with them:
    each island has built the same model for itself.
    """

    @property
    def method(self) -> str:
        """The name of the pricer, heuristic or bounder that the work is for, under which its time is reported."""

    @property
    def model(self) -> Model:
        """The model that the work is on."""

    def run(self, part: Part_contra, workspace: Workspace, stop: Stop) -> Result_co:
        """Do one part, and return its result.

        It changes neither the task nor the part, because the part is done again if its island is lost. State that
        should last until the next part, such as a population, is kept with `workspace.resident`.
        """


class Finished(NamedTuple, Generic[Result]):
    """A part of a task that has been done."""

    number: int  # the part's place in the list of parts
    result: Result
    island: int | None  # the island that did it, or None for the main process


class OpenEndedTask(Task[Part_contra, Result_co], Protocol):
    """A task, such as breeding covers, that an island keeps working on while it waits for its next instructions."""

    def go_on(self, workspace: Workspace) -> None:
        """Continue the last `run`'s work for a few milliseconds. The next `run` returns what this produces."""


class Exchange(Protocol[Part, Result]):
    """The main process's side of work that islands do without a pause, such as breeding covers.

    It takes in each island's result, and makes that island's next instructions (a part) from the results so far.
    """

    @property
    def task(self) -> OpenEndedTask[Part, Result]:
        """The task that the next parts belong to."""

    @property
    def has_enough(self) -> bool:
        """Whether the main process has the results that it is waiting for."""

    def next_part(self, island: int | None) -> Part:
        """The part to send to an island now, or for the main process to do if `island` is None."""

    def take(self, result: Result, island: int | None) -> None:
        """Take in a result. Results from islands also come while the main process is busy with something else."""


class Errand(Protocol[Result]):
    """A handle on one piece of work (a part of a task) that an island does while the main process carries on."""

    @property
    def is_over(self) -> bool:
        """Whether the part was finished, or its island had died, when the islands' replies were last collected."""

    @property
    def finished(self) -> Finished[Result] | None:
        """The finished part, or None if it is still being done or its island was lost."""


class IslandWork(NamedTuple):
    """The calls and seconds that one island has spent on one pricer, heuristic or bounder, which `method` names."""

    island: int
    method: str
    calls: int
    seconds: float
