"""Heights for the sites that lack one. At sea level they could lie kilometres below the others."""

from collections.abc import Sequence
from statistics import fmean

from instances import limits
from instances.formats.sites import Site, Survey


def fill_in(survey: Survey) -> None:
    """Put every site that has a position but no height at the sensors' mean height, and note that.

    If no sensor has a height, the mean is that of the targets, or on the Earth that of the bases. On a plane, a base
    that alone has a height stands on a mast. Nothing changes if there is no height to go by.
    """
    bases = [base for base in (*survey.bases, survey.base) if base and "lat" in base.fields]
    of_sensors = _known(survey.sensors)
    known = of_sensors or _known(survey.targets or ()) or _known(bases)
    if not known or not (mean := fmean(known)):
        return
    filled = []

    def raised(site: Site) -> Site:
        if "z" in site.fields or not ("x" in site.fields or "lat" in site.fields):
            return site
        filled.append(site.place)
        return Site(site.place, {**site.fields, "z": mean})

    survey.sensors = list(map(raised, survey.sensors))
    survey.targets = survey.targets and list(map(raised, survey.targets))
    survey.bases = list(map(raised, survey.bases))
    survey.base = survey.base and raised(survey.base)
    if filled:
        whose = "the sensors'" if of_sensors else "the others'"
        which = f"{filled[0]} has" if len(filled) == 1 else f"{filled[0]} and {len(filled) - 1} more have"
        survey.notes.append(f"{which} no height, and got {whose} mean height of {mean:g}")


def default_to_zero(survey: Survey) -> None:
    """Spell out the heights of 0 that the network format leaves out, so that `fill_in` keeps them."""
    groups = [survey.sensors, survey.targets or [], survey.bases, [survey.base] if survey.base else []]
    if any("z" in site.fields for group in groups for site in group):
        for group in groups:
            group[:] = [Site(place, {"z": 0.0, **fields}) for place, fields in group]
        survey.base = groups[-1][0] if survey.base else None


def _known(sites: Sequence[Site]) -> list[float]:
    """The heights that are valid. The others are refused when the network is built."""
    heights = [site.fields["z"] for site in sites if "z" in site.fields]
    return [z for z in heights if type(z) in (int, float) and abs(z) <= limits.LARGEST]
