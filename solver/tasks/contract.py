"""The contract of a task: work that runs in the same way in this process and on an island."""

from typing import Generic, NamedTuple, Protocol, TypeVar

from instances.ragged import Array, Ragged
from solver.model.model import Model
from solver.stop import Stop
from solver.workspace import Workspace

Part_contra = TypeVar("Part_contra", contravariant=True)
Result_co = TypeVar("Result_co", covariant=True)
Part = TypeVar("Part")
Result = TypeVar("Result")

# In an array of islands' indices, this stands for the driver: the main process, which runs the solve itself.
DRIVER = -1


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


class Brood(NamedTuple):
    """An order to one process to breed `size` covers. `migrants` are covers that other islands have bred meanwhile."""

    size: int
    migrants: Ragged


class BreedingTask(Task[Brood, Ragged], Protocol):
    """A task that can breed any number of covers. Whoever runs it chooses how many to ask for in each `Brood`."""

    @property
    def migration(self) -> bool:
        """Whether each island is sent the covers that the others have bred."""


class Bred(NamedTuple):
    """The covers that the islands, or the main process, have bred for one request."""

    covers: Ragged
    # [cover]: the island that bred it, or DRIVER for the main process. None if the main process bred them all.
    found_by: Array | None


class Errand(Protocol[Result]):
    """A part of a task that is being done in the background."""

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
