"""The numbers by which `Effort` shares out the work. Work is counted in steps of a nanosecond or two."""

from dataclasses import dataclass

from solver.parameters import Parameters, parameter


@dataclass(frozen=True)
class EffortParameters(Parameters):
    # A small problem is solved over a list of all its minimal covers.
    few_sensors: int = parameter(
        20, "Minimal covers are listed only up to this many sensors. With more, there are nearly always too many."
    )
    all_covers_steps: float = parameter(
        3e6, "The work limit for listing all minimal covers at the start. It is about the time of a small solve."
    )
    most_all_covers_steps: float = parameter(
        5e8, "With whole slots, later passes raise that limit up to this. The listing then needs under a gigabyte."
    )

    # Before column generation starts. A "wide" network, one with many sensors and large covers, first gets a schedule
    # from simulated annealing.
    wide_cover: int = parameter(16, "Annealing comes first only if a cover needs at least this many sensing sensors.")
    wide_sensors: int = parameter(
        300, "Annealing comes first only from this many sensors. With fewer, the LP is quick."
    )
    greedy_sensors: int = parameter(
        1000, "Up to this many sensors, a greedy schedule is built before annealing, since it then takes no time."
    )
    quick_calls: int = parameter(
        4, "How many upper bounds, quickest first, are computed before column generation if no annealing precedes it."
    )

    # Simulated annealing of whole schedules, which are called timetables
    first_sweeps: int = parameter(
        6,
        "The sweeps over all sensors in the first annealing. So few give a million sensors a schedule within seconds.",
        2,
        10**5,
    )
    most_sweeps: int = parameter(10**5, "The most sweeps of an annealing. Beyond that, a new start gains more.", 2)
    stalled_annealings: int = parameter(9, "Annealing has stalled after this many runs in a row without progress.", 1)
    least_progress: float = parameter(0.02, "A run makes progress if it closes this share of the gap.", 0, 1)
    annealing_visits: float = parameter(
        1.0,
        "Annealing hands over to column generation after this * sensors * (sensors in a cover)**2 visits, about the "
        "time that the GA needs for a better schedule. A visit is one look at one target while evaluating a move.",
    )
    long_linked_cover: int = parameter(
        60,
        "If covers must be connected and relaying uses energy, annealing beats the GA once a cover needs this many "
        "sensing sensors. Annealing then goes on until it stops making progress.",
    )
    steps_per_visit: float = parameter(
        100.0, "The work, in steps of a nanosecond or two, of annealing's look at one target while evaluating a move."
    )
    bounding_share: float = parameter(
        0.15, "Computing upper bounds may take this fraction of the work that annealing and the GA have done so far."
    )
    free_bounding_steps: float = parameter(
        1e8, "Upper bounds may take this many steps on top of that fraction, since a quick one often closes the gap."
    )
    long_cover: int = parameter(
        1000,
        "If a cover needs this many sensing sensors, the GA takes seconds for one child. Annealing then goes on until "
        "it stops making progress.",
    )

    # Batches: the covers that the GA breeds in one round, at smoothed dual prices. A battery is binding if it limits
    # the master's value.
    batch: float = parameter(
        1.5,
        "The covers in a batch for each binding battery. The first hundred binding batteries add one more cover each.",
        0.01,
        1000,
    )
    small_master: int = parameter(100, "Up to this many binding batteries, each adds one more cover to a batch.")
    least_binding: int = parameter(
        20, "A batch is sized as if at least this many batteries were binding, to be worth a solve of the master.", 1
    )
    first_batch: int = parameter(
        4,
        "Before the master is solved, the number of binding batteries is guessed as this many times the number of "
        "covers in the incumbent.",
    )
    most_first_binding: int = parameter(300, "The upper limit on that guess of the number of binding batteries.")
    promising_share: float = parameter(
        0.3, "If a larger share of a batch is attractive, the next round breeds a batch too.", 0, 1
    )
    least_gain: float = parameter(
        0.001, "If the master's value rises by more than this share after a batch, the next round breeds one too."
    )

    # The GA at the master's unsmoothed dual prices. Work is counted in steps of a nanosecond or two.
    least_ga_steps: float = parameter(2e6, "The GA's least work limit. Exact pricing would take at least this long.")
    ga_steps_per_mode: float = parameter(
        5e3, "The GA also gets at least these steps for each sensing choice (sensor, direction, power level)."
    )

    # Exact pricing
    least_exact_steps: float = parameter(
        5e6, "Work limits are multiples of the last exact pricing's steps, or of this number if that is larger.", 1
    )
    least_linked_steps: float = parameter(
        6e7, "Replaces `least_exact_steps` if covers must be connected, since CBC then needs many rounds of cuts.", 1
    )
    long_exact_steps: float = parameter(
        1e8, "Once exact pricing has taken this many steps in all, some tenths of a second, it takes turns with the GA."
    )
    breeding_per_exact_step: float = parameter(
        20.0,
        "When exact pricing and the GA alternate, the GA gets this many times the work of exact pricing while it finds "
        "attractive covers, and otherwise that work divided by this. So the more useful one gets most of the time.",
        1,
    )
    fruitless_batches: int = parameter(
        3, "The GA counts as finding no attractive covers after this many batches in a row without one.", 1
    )
    growth: float = parameter(
        3.0,
        "The factor by which a work limit grows: that of exact pricing after it ends without an answer, and that of a "
        "heuristic enumeration of covers after it finds too few.",
        1.1,
        100,
    )

    # Enumerations, which price by listing all attractive covers
    enumeration_speed: float = parameter(
        4.0, "How many steps of an enumeration take as long as one step of the branch and bound."
    )
    instant_steps: float = parameter(
        1e5, "An enumeration that needs at most this many steps is tried before the GA, since it is then quicker."
    )
    big_master: int = parameter(
        150,
        "The master counts as big from this many binding battery constraints. Its rounds are then slow enough to "
        "justify long enumerations.",
    )
    late_round: int = parameter(
        12, "From this round, an enumeration on a big master may take as long as all the rounds so far."
    )
    round_steps: float = parameter(
        300.0, "A round on a big master is assumed to take this many steps * (binding batteries)**2."
    )
    fading: float = parameter(
        0.8,
        "Whenever an enumeration is skipped as too long, the estimate of its work is multiplied by this. So it is "
        "tried again some rounds later, when the dual prices have changed.",
        0,
        1,
    )
    most_expected: float = parameter(
        10.0, "When an enumeration is skipped, the estimate of its work is capped at this multiple of its limit.", 1
    )

    # Dense networks: those on which the relaxations of pricing are too weak for a branch and bound. They are priced by
    # narrowed enumerations, which skip unpromising branches.
    first_density_test: int = parameter(8, "The first round in which a network may be tested for being dense.")
    density_test_growth: float = parameter(1.5, "After a test in round r, the next is in round r times this.", 1)
    stalled_gap: float = parameter(
        0.6, "The test for a dense network is skipped if the gap fell below this share of itself in three rounds.", 0, 1
    )
    least_narrowed_steps: float = parameter(
        3e7, "The least steps for a narrowed enumeration: about the GA's work in one round.", 1
    )
    few_found: float = parameter(
        0.03,
        "A narrowed enumeration's work limit grows if it finds fewer attractive covers than this times the number of "
        "binding battery constraints.",
    )
    narrowed_per_complete: float = parameter(
        20.0, "A complete enumeration replaces the narrowed ones once it costs no more than this many of them.", 1
    )

    # Catching up: while the master is solved only approximately, by a first-order method, CBC now and then solves the
    # LP exactly over the covers of that approximate solution.
    lagging_share: float = parameter(
        0.95, "Catch up if the incumbent is below this share of the master's approximate value."
    )
    first_catch_up: int = parameter(
        5, "The first round in which a lagging incumbent causes catching up. After round r, it waits until round 2r."
    )
    most_caught_up: int = parameter(2000, "With more binding batteries than this, catching up would take CBC too long.")
    quickly_caught_up: int = parameter(
        600, "Up to this many binding batteries, also catch up if the approximate value would close the wanted gap."
    )

    # The search for a schedule in whole time slots, which works in passes. A budget "per effort" is multiplied by 1 in
    # the first pass, 2 in the second, 4 in the third, and so on.
    steps_per_round: float = parameter(
        1e8, "The work charged for each round, besides pricing, against `relaxation_steps` and `residual_steps`.", 1
    )
    relaxation_steps: float = parameter(
        1.2e9, "The work limit, per effort, of column generation on the LP in a pass. Most small LPs need less.", 1
    )
    residual_steps: float = parameter(
        3.6e8, "The work limit for solving the LP again each time that the diving heuristic has fixed some slots.", 1
    )
    listing_steps: float = parameter(2e6, "Steps for the reduced-cost enumeration in a pass, per effort.", 1)
    integer_nodes: int = parameter(
        20, "CBC's node limit for the integer master, per effort. The default takes about as long as CBC's set-up.", 1
    )
    passes: int = parameter(
        10,
        "The work limits stop doubling after this many passes. Without a time limit, the search ends after this many "
        "passes in a row without progress.",
        1,
    )


DEFAULT = EffortParameters()
