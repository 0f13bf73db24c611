"""A steady-state GA for the pricing problem. Try it with: --algorithm gcg,heuristic=examples/ga.py:price

A chromosome is a cover: a set of modes, at most one for each sensor. The GA asks the request what a cover costs and
whether it is valid, and so it works under every rule.
"""


def price(network, rules, request, size=20, children=60, mutation=0.2):
    """Breed `children` covers, and return the attractive members of the population."""
    rng = request.rng
    cost_of_mode = {mode: request.cost([mode]) - request.cost([]) for mode in request.modes}

    # The population lasts from call to call. The master's covers and the migrants join it, and all get today's costs.
    covers = request.state.get("population", []) + [frozenset(cover) for cover in request.covers]
    population = {cover: request.cost(cover) for cover in covers}

    for _ in range(children):
        genes = crossover(select(population, rng), select(population, rng), mutation, rng) if population else []
        child = repair(genes, cost_of_mode, network, request)
        if child is not None:
            population[child] = request.cost(child)

    survivors = request.state["population"] = sorted(population, key=population.get)[:size]
    if survivors:
        request.log(cheapest=population[survivors[0]])
    return [cover for cover in survivors if population[cover] < request.cutoff]


def select(population, rng):
    """A binary tournament."""
    covers = list(population)
    return min((covers[index] for index in rng.integers(len(covers), size=2)), key=population.get)


def crossover(mother, father, mutation, rng):
    """The genes of both parents, less those that mutation drops. Sorting makes the result depend on the seed alone."""
    return [gene for gene in sorted(mother | father, key=str) if rng.random() > mutation]


def repair(genes, cost_of_mode, network, request):
    """Add cheap modes until the cover is valid, and then drop the dear ones that it can spare. None if that fails."""
    noisy_cost = {mode: (cost + 1e-9) * request.rng.uniform(0.5, 1.5) for mode, cost in cost_of_mode.items()}
    chosen = {}  # a mode for each sensor that is on
    genes = [gene for gene in genes if gene in cost_of_mode]
    for mode in [*genes, *sorted(noisy_cost, key=noisy_cost.get)]:
        chosen.setdefault(mode if isinstance(mode, int) else network.sensor_index[mode.sensor], mode)
        if len(chosen) >= len(genes) and request.is_valid(chosen.values()):
            break
    cover = set(chosen.values())
    for mode in sorted(chosen.values(), key=noisy_cost.get, reverse=True):
        if request.is_valid(cover - {mode}):
            cover.remove(mode)
    return frozenset(cover) if request.is_valid(cover) else None
