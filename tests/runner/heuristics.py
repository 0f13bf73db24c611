"""Pricing heuristics for the tests, good and bad. They are for full coverage."""


def price(network, rules, request, tries=3, noise=0.5):
    """Drop sensors from the whole network, the dearest first, for as long as the rest is a cover."""
    covers = []
    for _ in range(tries):
        cost = {mode: (request.cost([mode]) + 1e-9) * request.rng.uniform(1 - noise, 1) for mode in request.modes}
        cover = set(cost)
        for mode in sorted(cost, key=cost.get, reverse=True):
            if request.is_valid(cover - {mode}):
                cover.remove(mode)
        covers.append(cover)
    request.log(tries=tries)
    return [cover for cover in covers if request.cost(cover) < request.cutoff]


_calls = []


def counted(network, rules, request):
    """Logs how often the process has called it, this call included."""
    _calls.append(None)
    request.log(calls=len(_calls))
    return []


def too_few(network, rules, request, after=0):
    """With `after`, it behaves for so many calls of a solve, and so in the call before the clock starts."""
    request.state["calls"] = request.state.get("calls", 0) + 1
    return [[0]] if request.state["calls"] > after else price(network, rules, request, tries=1)


def raises(network, rules, request, on_islands_only=False):
    if on_islands_only and request.island is None:
        return []
    raise ValueError("no tabu list")
