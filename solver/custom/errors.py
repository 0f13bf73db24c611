"""The two ways in which a user's heuristic ends a solve."""

from instances.errors import InputError


class InvalidCover(InputError):
    """The heuristic gave something that is no cover, or a cover that breaks a rule."""


class HeuristicCrashed(InputError):
    """The heuristic raised an exception. The message names its file, its line and the exception."""
