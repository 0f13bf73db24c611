"""JSON objects in one column, spread out to a column for each of their keys."""

import json
import re
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    import pandas as pd

_NEXT_PARAMETER = re.compile(r",(?=[^,=]+=)")  # a value may hold commas too, as a list does
_CONSTANTS = {"True": True, "False": False, "None": None}  # as a label spells them
_INT64 = range(-(2**63), 2**63)


def with_columns(frame: "pd.DataFrame", texts: "pd.Series", prefix: str) -> "pd.DataFrame":
    """`frame`, with a column for each key of the JSON objects in `texts`. A dot in a key becomes `_`."""
    import pandas as pd  # workers import this module, and do without pandas

    codes, distinct = pd.factorize(texts)
    documents = [
        {prefix + key.replace(".", "_"): value for key, value in json.loads(text).items()} for text in distinct
    ]
    columns = {}
    for name in sorted({name for document in documents for name in document}):
        values, dtype = _of_one_type([document.get(name) for document in documents])
        # The code of a row without a text is -1, which picks the last entry.
        columns[name] = pd.Series([*values, None], dtype=dtype).take(codes).set_axis(frame.index)
    return pd.concat([frame.drop(columns=list(columns), errors="ignore"), pd.DataFrame(columns, frame.index)], axis=1)


def _of_one_type(values: list[Any]) -> tuple[list[Any], str | None]:
    """The values and their pandas type. Lists and mixed values become text, so that they can be grouped and sorted."""
    given = [value for value in values if value is not None]
    kinds = {type(value) for value in given}
    if kinds == {bool}:
        return values, "boolean"
    if kinds == {int} and all(value in _INT64 for value in given):
        return values, "Int64"
    if float in kinds and kinds <= {int, float}:
        return values, "float64"
    return [value if value is None or isinstance(value, str) else json.dumps(value) for value in values], None


def name_in_label(label: str) -> str:
    """`gcg`, of the label `gcg,population=25`."""
    return _NEXT_PARAMETER.split(label)[0]


def parameters_in_label(label: str) -> str:
    """`{"population": 25}`, of the label `gcg,population=25`."""
    parameters = {}
    for setting in _NEXT_PARAMETER.split(label)[1:]:
        key, _, text = setting.partition("=")
        try:
            parameters[key] = json.loads(text)
        except ValueError:
            parameters[key] = _CONSTANTS.get(text, text)
    return json.dumps(parameters)
