"""Choosing runs by a query, as `--where` does."""

from collections.abc import Callable, Iterable

import pandas as pd

from instances.errors import InputError, counted, quote


class NoMatch(InputError):
    """A filter leaves no run."""


def matching(runs: pd.DataFrame, query: str, all_columns: Callable[[], Iterable[str]] | None = None) -> pd.Series:
    """For each run, whether it meets `query`, a condition in the syntax of `pandas.DataFrame.query`.

    It raises NoMatch if no run does, and InputError if the query is wrong. The message for an unknown name lists the
    columns of `runs`, or those that `all_columns` returns.
    """
    try:
        kept = runs.eval(query, engine="python", local_dict={}, global_dict={})
    except pd.errors.UndefinedVariableError as error:
        columns = all_columns() if all_columns else runs.columns
        raise InputError(f"--where: {error}; the columns are {', '.join(columns)}") from None
    except Exception as error:  # pandas raises whatever the expression does
        raise InputError(f"--where: cannot evaluate {quote(query)}: {error}") from None
    if not isinstance(kept, pd.Series) or not pd.api.types.is_bool_dtype(kept):
        raise InputError(f'--where must be a condition, such as "min_covered == 85", not {quote(query)}')
    kept = kept.fillna(False)  # a comparison with an empty cell in a column of integers or flags gives NA
    if not kept.any():
        raise NoMatch(f"--where {quote(query)} matches none of the {counted(len(runs), 'run')}")
    return kept
