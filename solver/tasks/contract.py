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

# Stands for the driver in an array of islands' indices. The driver is the process that runs the solve itself.
DRIVER = -1


class Task(Protocol[Part_contra, Result_co]):
    """Work that is done in parts. The task holds what all parts share, so that it is sent to each island only once.

    A task, its parts and its results must be picklable. They may refer to the model, which is not sent with them:
    each island has built the same model for itself.
    """

    @property
    def method(self) -> str:
        """The name of the method that the work is for."""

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
    island: int | None  # the island that did it, or None for the driver


class Brood(NamedTuple):
    """The part of a task that breeds covers: how many to breed, and what the other islands have bred meanwhile."""

    size: int
    migrants: Ragged


class BreedingTask(Task[Brood, Ragged], Protocol):
    """A task that can breed any number of covers. The team chooses the sizes of its parts."""

    @property
    def migration(self) -> bool:
        """Whether each island is sent the covers that the others have bred."""


class Bred(NamedTuple):
    """The covers that a team has bred."""

    covers: Ragged
    found_by: Array | None  # [cover]: the island that bred it, or DRIVER; None if the driver bred them all


class Errand(Protocol[Result]):
    """A part of a task that is being done in the background."""

    @property
    def is_over(self) -> bool:
        """Whether the part was finished or lost by the team's last `poll`."""

    @property
    def finished(self) -> Finished[Result] | None:
        """The finished part, or None if it is still being done or its island was lost."""


class IslandWork(NamedTuple):
    """What one island has done for one method."""

    island: int
    method: str
    calls: int
    seconds: float
