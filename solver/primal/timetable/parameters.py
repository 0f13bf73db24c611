"""The parameters of timetable annealing."""

from dataclasses import dataclass

from solver.parameters import Parameters, parameter


@dataclass(frozen=True)
class TimetableParameters(Parameters):
    """The numbers that shape timetable annealing, which cuts time into equal periods and makes each period a cover.

    A sweep lets every sensor choose its periods afresh, by scores in which one newly watched target counts about 1.
    """

    # The length of the periods

    quick_sweeps: int = parameter(
        12,
        "A call with a budget of at most this many sweeps uses few, long periods and never splits them into shorter "
        "ones, so that a first schedule comes quickly.",
    )
    least_periods: int = parameter(
        40,
        "At partial coverage, periods are made short enough for at least this many to fit in the expected lifetime. "
        "Annealing handles 64 periods at once, so fewer periods would save little time.",
        least=1,
    )
    most_periods: int = parameter(
        400,
        "Periods are not split beyond this number. If durations must be multiples of a slot, a period is one slot only "
        "if that makes at most this many. More periods take longer to anneal, and make a schedule with many covers.",
        least=1,
    )
    most_leftover: float = parameter(
        0.1,
        "A sensor is on for whole periods only, which may leave some of its battery unused. The length of the periods "
        "is chosen so that at most this share of all sensors' running time is left over, unless that takes too many "
        "periods. Leftover energy adds less lifetime, because only some sensors have any.",
        most=1,
    )
    shortening: int = parameter(
        4,
        "The energy that is left over from one timetable goes into another, whose periods are this many times shorter. "
        "Fitting the periods to a predicted lifetime also shortens them by no more than this factor.",
        least=2,
    )
    least_leftover_gain: float = parameter(
        0.1,
        "Leftover energy gets a timetable of shorter periods only if that is expected to close this share of the gap "
        "between the lifetime and its bound.",
        most=1,
    )
    aiming_sweeps: int = parameter(
        96,
        "From a budget of this many sweeps, the lifetime can be predicted well. The length of the periods is then "
        "chosen so that a whole number of them just exceeds the prediction.",
    )
    aiming_gain: float = parameter(
        0.05,
        "When the length of the periods is chosen to fit a predicted lifetime, their total duration is set above the "
        "prediction by this share of the gap to the upper bound on the lifetime.",
        most=1,
    )
    learning_exponent: float = parameter(
        0.45,
        "The gap between an annealed lifetime and the upper bound is taken to fall like sweeps ** -k, and this is k. "
        "It predicts the lifetime when the budget more than doubles from one call to the next.",
    )

    # The number of periods

    rounding_up: float = parameter(
        0.75,
        "At partial coverage, a timetable starts with floor(expected number of periods + this) periods. The default is "
        "above 0.5 because starting with a period too many loses less than starting with one too few.",
        most=1,
    )
    spare_targets: float = parameter(
        0.3,
        "At partial coverage, the number of periods is chosen so that the average period watches a few targets more "
        "than a cover must, or the worst periods could not be made covers. This is that surplus, as a share of the "
        "targets that an average sensor watches.",
        most=0.9,
    )
    period_growth: float = parameter(
        1.25,
        "If the annealed periods watch every target, there is no telling how many more the batteries could fill. The "
        "next attempt then has this many times as many periods, plus one.",
        least=1,
    )
    splitting_gain: float = parameter(
        0.15,
        "The lifetime is rounded down to whole periods, so splitting them into shorter ones loses less of it. Each "
        "doubling of their number must gain this share of the gap to the upper bound on the lifetime.",
    )

    # Temperatures

    temperature_per_target: float = parameter(
        0.085,
        "The starting temperature is this times the number of targets that an average sensor watches. At that "
        "temperature the sensors change periods freely.",
    )
    least_temperature: float = parameter(
        0.3, "The starting temperature is at least this, on a scale where one newly watched target scores 1."
    )
    final_heat: float = parameter(
        0.3, "The temperature falls geometrically to this share of the starting temperature.", least=0.001, most=1
    )
    quench_heat: float = parameter(
        0.05,
        "An annealing ends with a quench: a few more sweeps, in which the temperature falls linearly to 0 from this "
        "share of the starting temperature.",
        most=1,
    )
    quench_share: float = parameter(
        0.03, "An annealing of n sweeps ends with 1 + ceil(this * n) more, nearly cold ones.", least=0.001, most=1
    )
    reheat: float = parameter(
        0.4,
        "After periods were added or dropped, the timetable is annealed again from this share of the starting "
        "temperature.",
        least=0.001,
        most=1,
    )
    reheat_share: float = parameter(
        0.25,
        "An annealing after periods were added or dropped has this share of the first annealing's sweeps, divided by "
        "the number of parts into which each period was split.",
        most=1,
    )

    # Balancing: sweeps after an annealing, which move sensors into the periods that still lack targets

    balancing_sweeps: int = parameter(
        24, "Balancing does not give up on making every period a cover before this many sweeps.", least=1
    )
    balancing_heat: float = parameter(
        0.15,
        "The temperature of balancing, as a share of an annealing's starting temperature. At 0 it would get stuck.",
        most=1,
    )
    balancing_stiffness: float = parameter(
        0.5,
        "In balancing, a sensor scores more for watching a target in a period that is short of being a cover. The "
        "score rises by this * (the targets that the period is short of) / (the targets that an average sensor "
        "watches).",
    )
    balancing_growth: float = parameter(
        0.05,
        "In balancing, the score for watching a target in a period rises by this after each sweep that leaves the "
        "period lacking targets. The rise is taken back at the same rate while the period has spare targets.",
    )

    # The score for watching a target, which is about 1 for a target that was not watched

    overlap_penalty: float = parameter(
        4.0,
        "The score that a sensor loses for watching a target that enough others already watch. The full penalty "
        "applies if the target must be watched for as long as its sensors' batteries last in total.",
    )
    scarcity_exponent: float = parameter(
        8.0,
        "Let s be the time for which a target must be watched, divided by the total time that its sensors' batteries "
        "last. The penalty for watching it with more sensors than it needs is multiplied by min(s, 1) ** this.",
    )
    partial_credit: float = parameter(
        0.3,
        "At partial coverage, if a target needs several sensors at once: the share of the target's score that a sensor "
        "earns when it joins them and they are still too few. It is small, so that sensors gather on the same targets.",
        most=1,
    )
    bonus_growth: float = parameter(
        0.2,
        "A target may have to be watched for a minimum total time. After each sweep that leaves it short of that time, "
        "the score for watching it rises by this.",
    )
    reweighing_exponent: float = parameter(
        2.0,
        "With several coverage requirements (layers), such as families' quotas, let r be a layer's watched targets "
        "divided by the number that it asks for. Every few sweeps, the score for the layer's targets is multiplied by "
        "max(the least r of any layer / r, 1/2) ** this.",
    )
    least_layer_weight: float = parameter(
        0.02,
        "While a coverage requirement, such as a family's quota, is met more easily than the others, the score for its "
        "targets falls. It never falls below this, so that it can soon recover.",
        least=0.001,
        most=1,
    )

    # The penalty for a stranded sensor: one that is on while no neighbour forwards its data to the base station

    first_stranding: float = parameter(
        0.3,
        "The penalty for a sensor that is on without a route to the base station, at the starting temperature. It is a "
        "multiple of the number of targets that an average sensor watches. The multiple grows to 1 as the temperature "
        "falls.",
        least=0.001,
    )
    prohibitive_stranding: float = parameter(
        20.0,
        "The penalty for a sensor that is on without a route to the base station, in the last, cold sweeps. It is a "
        "multiple of the number of targets that an average sensor watches. In an annealing of n sweeps the multiple is "
        "never below this / n, because a short annealing cannot reconnect many sensors.",
    )
    stranding_growth: float = parameter(
        1.25,
        "Each sensor has its own factor on the penalty for being on without a route to the base station. The factor is "
        "multiplied by this after each sweep that leaves the sensor on while no neighbour forwards its data.",
        least=1,
    )
    most_stranding_factor: float = parameter(
        100.0,
        "The upper limit of a sensor's own factor on the penalty for being on without a route to the base station.",
        least=1,
    )

    # How quickly the bonuses and penalties that the sweeps have raised fall back

    fading: float = parameter(
        0.99,
        "After each sweep, a target's bonus for missing its required watch time is multiplied by this, and a sensor's "
        "factor on the penalty for having no route to the base station is raised to this power. So both fade once "
        "their cause is gone.",
        most=1,
    )

    # Negotiation: with radio links and a large budget, the best schedule is lengthened by annealing one period's cover
    # at a time. A cover stays connected. It earns a score for each watched target, pays a price for each sensor, and
    # may overdraw a battery for a fine. The unit is the score that an average sensor earns by watching targets.

    negotiating_sweeps: int = parameter(
        96,
        "With radio links, a call negotiates if its budget is at least this many sweeps times the number of islands. "
        "To negotiate is to anneal connected covers that may overdraw batteries for a fine. With a smaller budget, the "
        "overdrafts could not be removed.",
        least=1,
    )
    sweeps_per_negotiated_sweep: int = parameter(
        6,
        "One sweep of a negotiation anneals every period's cover once. It is slower than an ordinary sweep, in which "
        "each sensor chooses its periods, so it uses up this many sweeps of the budget, times the number of islands.",
        least=1,
    )
    negotiated_periods: int = parameter(
        80,
        "A negotiation has at least this many periods, if slots allow it. The lifetime grows by whole periods, and "
        "the time of a negotiation grows with their number.",
        least=1,
    )
    first_negotiating_heat: float = parameter(
        0.07,
        "The first temperature when connected covers are annealed (negotiation), as a share of the score that an "
        "average sensor earns by watching targets. At this temperature the routes change freely.",
        least=0.001,
    )
    last_negotiating_heat: float = parameter(
        0.02,
        "The last temperature when connected covers are annealed (negotiation), as a share of the score that an "
        "average sensor earns by watching targets. Below it the routes no longer change.",
        least=0.001,
    )
    settling_heat: float = parameter(
        0.03,
        "The temperature of the final repair, which changes connected covers until no battery is overdrawn. It is a "
        "share of the score that an average sensor earns, and a little above the last temperature of the cooling, so "
        "that covers can find routes around overdrawn sensors.",
    )
    first_fine: float = parameter(
        0.15,
        "When connected covers are annealed (negotiation), they may overdraw a battery for a fine. This is the first "
        "fine for one period's energy, as a share of the score that an average sensor earns. It is low, so that a "
        "period can take a sensor whose energy other periods have used up.",
        least=0.001,
    )
    last_fine: float = parameter(
        0.45,
        "The fine for overdrawing a battery by one period's energy at the end of the cooling. It is high enough to "
        "leave hardly any battery overdrawn.",
        least=0.001,
    )
    price_step: float = parameter(
        0.04,
        "When connected covers are annealed (negotiation), each pays a price for every sensor that it uses. If a "
        "battery is overdrawn by k periods' energy, a sweep raises its price by k * this * the score that an average "
        "sensor earns. Energy that is left lowers the price at the same rate. A negotiation of n sweeps uses 2 / n "
        "instead, if that is larger.",
    )


DEFAULT = TimetableParameters()
