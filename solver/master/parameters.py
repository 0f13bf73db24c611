"""The numbers that shape the restricted master.

An *estimate* is an approximate solution of the master by a first-order method, whose work is counted in *epochs* of a
fixed number of iterations. The *binding batteries* are those that limit the master's objective.
"""

from dataclasses import dataclass

from solver.parameters import Parameters, parameter


@dataclass(frozen=True)
class MasterParameters(Parameters):
    """The parameters of `RestrictedMaster`, of `EstimatePolicy`, and of the thinning of schedules."""

    # When estimates (approximate solves by a first-order method) replace the simplex method (estimate_policy.py)

    few_binding: int = parameter(
        200,
        "Approximate solves of the master (estimates) never begin with this many binding batteries or fewer. "
        "With fewer binding batteries, the simplex method is usually the quicker method.",
    )
    many_binding: int = parameter(
        400,
        "Estimates, where they are allowed, always begin once more than this many batteries are binding. "
        "With more binding batteries, an estimate is always quicker than the simplex method.",
    )
    binding_share: float = parameter(
        0.25,
        "Estimates begin once more than this share of all the batteries is binding. "
        "The resulting number of batteries is clipped to lie between `few_binding` and `many_binding`.",
        most=1,
    )

    # How accurate an estimate (an approximate solve of the master) must be, and when estimates end (estimate_policy.py)

    error_divisor: float = parameter(
        5.0,
        "An estimate's relative error must be this many times smaller than both the gap and the recent gain of the "
        "master's value, so that the error hides neither.",
        least=1,
    )
    least_error: float = parameter(2e-5, "The smallest relative error that is asked of an estimate.", most=1)
    estimate_resolution: float = parameter(
        5e-5,
        "Estimates end once the relative gap, or the recent relative gain of the master's value, is below this. "
        "An estimate is too rough to resolve a smaller difference.",
        most=1,
    )
    gain_rounds: int = parameter(
        3, "The least number of rounds over which the recent gain of the master's value is measured.", least=1
    )
    binding_per_gain_round: int = parameter(
        200,
        "The recent gain is measured over one more round for every this many binding batteries. "
        "The slower an exact solve would be, the longer the master goes on being solved approximately.",
        least=1,
    )
    degenerate_priced_share: float = parameter(
        0.4,
        "The master looks degenerate if the batteries with a positive price number less than this share of the "
        "binding batteries. If its value has also stalled, exact solves replace the approximate ones.",
        most=1,
    )
    stalled_gain: float = parameter(
        3e-3,
        "The value of a degenerate master has stalled if it grew by less than this share in the last round.",
        most=1,
    )

    # The work of an estimate (estimate.py)

    estimate_epochs: int = parameter(
        30,
        "The most epochs (runs of the first-order method between restarts) for one approximate solve of the master. "
        "They take less time than the simplex solve that they replace.",
        least=1,
    )
    most_tableau_entries: int = parameter(
        2 * 10**6,
        "An approximate solution is moved to a vertex on a dense simplex tableau, if its covers times the sensors are "
        "at most this many. That takes up to a fifth of a second.",
    )
    concentration_share: float = parameter(
        0.8,
        "A solution too large for that tableau loses its shortest covers in steps, until it has no more covers than "
        "there are sensors. Each step keeps this share of the covers.",
        most=0.99,
    )
    concentration_epochs: int = parameter(
        4, "The runs of the first-order method after each of those steps. They regain nearly all lost lifetime.", 1
    )
    spare_covers_per_sensor: float = parameter(
        0.5,
        "Between two restarts, the first-order method ignores all but the cheapest of the covers whose duration is 0, "
        "because few of those ever enter the solution. It keeps this many of them for each sensor of the network.",
    )
    least_spare_covers: int = parameter(
        200, "The first-order method keeps at least this many covers of duration 0, however small the network is."
    )

    # Polishing: an exact solve by the first-order method instead of the simplex method (restricted.py)

    polishing: bool = parameter(
        True,
        "Whether an exact solve that follows an approximate one (an estimate) first tries polishing: running the "
        "first-order method on to full precision.",
    )
    polishing_from_covers: int = parameter(
        300,
        "An estimate is polished only if it uses more than this many covers. With fewer, the simplex method is quick.",
    )
    polishing_epochs: int = parameter(
        150,
        "If the first-order method has not reached full precision after this many restarts, the simplex method takes "
        "over.",
        least=1,
    )

    # Thinning: dropping the shortest covers of a schedule (thinning.py)

    thinning_rejections: int = parameter(
        3,
        "A trial of thinning drops the shortest covers of a first-order solution, and solves the LP over the rest. It "
        "is rejected if lifetime is lost, and later trials then drop half as many. This many rejections end thinning.",
        least=1,
    )
    thinning_share: float = parameter(
        0.4, "The share of a first-order solution's covers that one trial drops, until a trial is rejected.", most=1
    )
    thinning_epochs: int = parameter(
        40, "The most restarts in which the first-order method must regain full precision after a trial.", least=1
    )
    short_cover_share: float = parameter(
        1e-4,
        "At the end of a solve, thinning tries to drop every cover that lasts less than this share of the lifetime.",
        most=1,
    )
    dropped_time_factor: float = parameter(
        10.0,
        "The final schedule may give up a small time t in order to have fewer covers. Thinning tries to drop covers "
        "that together last up to this factor * t, since solving the LP over the others wins most of that time back.",
        least=1,
    )
    thinning_most_lps: int = parameter(3, "At the end of a solve, thinning solves at most this many LPs.")
    thinning_most_covers: int = parameter(
        250,
        "At the end of a solve, thinning solves LPs only for a schedule of at most this many covers. "
        "Such an LP takes a few hundredths of a second.",
    )
    thinning_most_entries: int = parameter(
        50_000, "At the end of a solve, thinning solves LPs only if all covers together list at most this many sensors."
    )

    # The size of the linear program (restricted.py and simplex.py)

    kept_per_used_cover: int = parameter(
        3,
        "When the column pool is cut back, it keeps this many covers for each one that the solution uses. "
        "A larger pool slows every solve, and a smaller one makes pricing find the same covers again.",
        least=1,
    )
    least_kept_covers: int = parameter(300, "When the column pool is cut back, it keeps at least this many covers.")
    pool_growth: float = parameter(
        1.3,
        "The column pool is cut back only once it holds this many times as many covers as it would keep, "
        "because removing columns from the LP is slow.",
        least=1,
    )
    first_watch_time_rows: int = parameter(
        10,
        "A target's minimum watch time gets a row in the LP only once it is violated, since few such rows ever bind. "
        "At most this many are added at first. The limit grows by the number already added, so it about doubles.",
        least=1,
    )


DEFAULT = MasterParameters()
