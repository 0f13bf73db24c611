"""What the summary of a solve says about a re-plan."""

from instances.changes import Changes
from instances.errors import counted, listing

# The summary names this many sensors, which fit on a few lines. The solution's file lists them all.
_MOST_NAMED = 40


def change_lines(changes: Changes) -> dict[str, str]:
    """The lines of the summary, by their labels."""
    kept = (
        f"{changes.kept:.1%} of the previous plan's sensor-time from {changes.at:.10g} on, "
        f"and {changes.kept_in_first_quarter:.1%} in the first quarter"
    )
    if not changes.sensors:
        return {"kept": kept, "changed": "no sensor needs a new timetable"}
    count = len(changes.sensors)
    names = listing(changes.sensors, _MOST_NAMED)
    where = "; the JSON solution lists them all" if count > _MOST_NAMED else ""
    need = "needs" if count == 1 else "need"
    return {"kept": kept, "changed": f"{counted(count, 'sensor')} {need} a new timetable: {names}{where}"}
