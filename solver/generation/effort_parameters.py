"""The numbers by which `Effort` shares out the work. Work is counted in steps of a nanosecond or two."""

from dataclasses import dataclass

from solver.parameters import Parameters, parameter


@dataclass(frozen=True)
class EffortParameters(Parameters):
    # Before the first round
    wide_cover: int = parameter(16, "A network is wide only if a cover needs at least this many sources.")
    wide_sensors: int = parameter(300, "A network is wide only from this many sensors. With fewer, the LP is quick.")
    greedy_sensors: int = parameter(
        1000, "Up to this many sensors a wide network also gets the greedy schedule, which then takes no time."
    )
    quick_calls: int = parameter(
        4, "The first bounds, and the first timetables, are quick. This many of each come before any slow one."
    )

    # Timetables
    first_sweeps: int = parameter(
        6, "The sweeps of the first annealing. So few give a million sensors a schedule within seconds.", 2, 10**5
    )
    most_sweeps: int = parameter(10**5, "The most sweeps of an annealing. Beyond that, a new start gains more.", 2)
    stalled_annealings: int = parameter(9, "Annealing has stalled after this many runs in a row without progress.", 1)
    least_progress: float = parameter(0.02, "A run makes progress if it closes this share of the gap.", 0, 1)
    annealing_visits: float = parameter(
        400.0,
        "Annealing hands over to column generation after this many visits of an item, for each sensor and each source "
        "of a cover. That is about the work of one round.",
    )
    long_cover: int = parameter(
        1000,
        "From this many sources in a cover, a child of the GA takes seconds, so annealing goes on until it stalls.",
    )

    # Batches of the smoothed GA
    batch: float = parameter(
        1.5, "The covers in a batch for each binding battery. The first hundred of those get one more each.", 0.01, 1000
    )
    small_master: int = parameter(100, "Up to this many binding batteries, each adds one more cover to a batch.")
    least_binding: int = parameter(20, "A batch is sized for at least this many, or it would not repay an LP solve.", 1)
    first_batch: int = parameter(
        4, "The first batch takes each cover of the incumbent for this many binding batteries, as these are unknown."
    )
    most_first_binding: int = parameter(300, "The first batch takes the incumbent's covers for no more than this many.")
    few_attractive: float = parameter(0.2, "If a smaller share of a batch is attractive, the intensity doubles.", 0, 1)
    many_attractive: float = parameter(0.6, "If a larger share of a batch is attractive, the intensity falls.", 0, 1)
    easing: float = parameter(
        0.7, "The factor by which the intensity falls. A wasted round costs more than a long one."
    )
    sources_per_intensity: int = parameter(
        40, "The intensity is at most the source modes over this, because exact pricing is quick on small networks.", 1
    )
    promising_share: float = parameter(0.3, "A batch with a larger share of attractive covers earns another.", 0, 1)
    least_gain: float = parameter(0.001, "A batch after which the master's value rises by this share earns another.")

    # The GA at the master's prices
    least_ga_steps: float = parameter(2e6, "The GA gets at least these steps, which exact pricing is sure to take.")
    ga_steps_per_mode: float = parameter(5e3, "The GA also gets at least these steps for each source mode.")

    # Exact pricing
    least_exact_steps: float = parameter(
        5e6, "Budgets assume that the last exact pricing took at least these steps.", 1
    )
    growth: float = parameter(
        3.0, "The factor between one budget and the next, in exact pricing and in narrowed enumerations.", 1.1, 100
    )

    # Enumerations
    enumeration_speed: float = parameter(
        4.0, "How many steps of an enumeration take as long as one step of the branch and bound."
    )
    instant_steps: float = parameter(1e5, "An enumeration this short is tried before each batch, which takes longer.")
    big_master: int = parameter(150, "From this many binding batteries, rounds are dear enough to enumerate for long.")
    late_round: int = parameter(12, "From this round, an enumeration on a big master may take as long as all rounds.")
    round_steps: float = parameter(300.0, "The steps of a round on a big master, over its binding batteries squared.")
    fading: float = parameter(
        0.8,
        "In each round that skips an enumeration, its expected work is multiplied by this, since prices move.",
        0,
        1,
    )
    most_expected: float = parameter(10.0, "The expected work counts as no more than this multiple of the budget.", 1)

    # Dense networks
    first_density_test: int = parameter(8, "The first round in which a network may be tested for being dense.")
    density_test_growth: float = parameter(1.5, "After a test in round r, the next is in round r times this.", 1)
    stalled_gap: float = parameter(0.6, "No test is made while three rounds cut the gap to less than this share.", 0, 1)
    least_narrowed_steps: float = parameter(3e7, "The least budget of a narrowed enumeration: about one batch.", 1)
    few_found: float = parameter(
        0.03, "The budget grows after a narrowed enumeration with fewer attractive covers per binding battery."
    )
    narrowed_per_complete: float = parameter(
        20.0, "A complete enumeration replaces the narrowed ones once it costs no more than this many of them.", 1
    )

    # Exact solves of an estimated master
    lagging_share: float = parameter(0.95, "An incumbent below this share of the estimate is worth an exact solve.")
    first_catch_up: int = parameter(5, "The first round that may have such a solve. The later ones are twice as far.")
    most_caught_up: int = parameter(2000, "With more binding batteries, such a solve would take CBC too long.")
    quickly_caught_up: int = parameter(
        600, "With no more binding batteries, it is also made when the estimate is within the wanted gap."
    )

    # Whole slots. The effort of a pass is 1 in the first pass, and doubles from each pass to the next.
    steps_per_round: float = parameter(1e8, "What a round of column generation counts for in the next two budgets.", 1)
    relaxation_steps: float = parameter(
        1.2e9, "Steps for the LP in a pass, per effort. Most small LPs end in these.", 1
    )
    residual_steps: float = parameter(
        3.6e8, "Steps for the LP after each fixing of a dive, enough to choose a cover.", 1
    )
    listing_steps: float = parameter(2e6, "Steps for the reduced-cost enumeration in a pass, per effort.", 1)
    integer_nodes: int = parameter(20, "CBC's nodes for the integer master, per effort: as long as its set-up.", 1)
    passes: int = parameter(
        10,
        "The effort stops doubling after this many passes. Without a time limit, as many fruitless passes end it.",
        1,
    )


DEFAULT = EffortParameters()
