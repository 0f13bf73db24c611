"""The master and the pricing problem, written out in full and with names. docs/other-solvers.md states both.

They are those of master/simplex.py, and of mip.py, `Flow` and `HopLayers` in pricing/exact/. But people read these too,
so they have names, equations and unscaled numbers, and the master has all its rows from the start.

A *mode* is one way for a sensor to be on. A *layer* counts the targets that one group of sensors watches, and an *item*
is a target in a layer. A *floor* is the least time for which each of a layer's items must be watched.
"""

import numpy as np

from instances.ragged import Array, Ragged
from solver.exporting.program import NamedProgram, labels
from solver.model.model import Model
from solver.model.prices import Prices


def master(model: Model, covers: Ragged, floors: Array) -> NamedProgram:
    """Return the program for the longest schedule over `covers`. With whole slots, it is an integer program."""
    slot = model.rules.slot
    unit = slot or 1.0  # the time that a cover's variable counts in
    meaning = f"the number of slots of {slot:.15g}" if slot else "the time"
    about = ["The restricted master problem: maximise the lifetime.", f"cover(c) is {meaning} for which cover c runs."]
    program = NamedProgram("maximise", about)
    (lifetime,) = program.add_variables(["lifetime"], costs=1)
    durations = program.add_variables([f"cover({c + 1})" for c in range(covers.length)], integer=bool(slot))
    program.add_rows(["total"], "=", 0, (0, durations, unit), ([0], lifetime, -1))
    program.add_rows(
        [f"battery({sensor})" for sensor in labels(model.network.sensors)],
        "<=",
        model.batteries,
        (np.arange(model.sensor_count), lifetime, model.idle_drain),
        (model.sensor_of[covers.values], durations[covers.owners], unit * model.extra_drain[covers.values]),
    )
    item_floors = model.over_items(floors[:, None])
    if len(items := np.flatnonzero(item_floors)):
        rows, watching = model.watched(covers)[:, items].T.nonzero()
        names = [f"watch_time({item})" for item in _item_labels(model, items)]
        program.add_rows(names, ">=", item_floors[items], (rows, durations[watching], unit))
    return program


def pricing(prices: Prices) -> NamedProgram:
    """Return the integer program for the cheapest cover under `prices`. Its solutions are exactly the valid covers."""
    model = prices.model
    about = [
        "The pricing problem: minimise the cost of a cover at the dual prices of the master.",
        "A cover that costs less than 1 has a negative reduced cost.",
    ]
    program = NamedProgram("minimise", about)
    if prices.idle_cost:  # not every reader takes a constant in the objective
        program.add_variables(["idling"], costs=prices.idle_cost, lower=1, upper=1)
    sensors = labels(model.network.sensors)
    modes = program.add_variables(_mode_names(model, sensors), costs=prices.costs.mode, upper=1, integer=True)
    _add_coverage(program, prices, modes)
    if model.links is None:
        has_choice = np.bincount(model.sensor_of)[model.sensor_of] > 1
        choices = (model.sensor_of[has_choice], modes[has_choice], 1)
        program.add_rows([f"one_mode({sensor})" for sensor in sensors], "<=", 1, choices)
        return program

    on = program.add_variables([f"on({sensor})" for sensor in sensors], upper=1, integer=True)
    each = np.arange(model.sensor_count)
    program.add_rows([f"one_mode({sensor})" for sensor in sensors], "=", 0, (model.sensor_of, modes, 1), (each, on, -1))
    tails, heads = _arcs(model)
    if model.max_hops is None:
        _add_flow(program, sensors, on, tails, heads)
    else:
        _add_hop_limit(program, sensors, on, tails, heads, model.max_hops)
    return program


def _add_coverage(program: NamedProgram, prices: Prices, modes: Array) -> None:
    """Add a binary for each item that can count as watched, and ask each layer for enough of them."""
    model = prices.model
    layer_of = np.arange(model.item_count) // model.items_per_layer
    items = np.flatnonzero((model.watchers.sizes > 0) & ((model.needs > 0)[layer_of] | (prices.reward > 0)))
    names = _item_labels(model, items)
    watched = program.add_variables(
        [f"watched({name})" for name in names], -prices.reward[items], upper=1, integer=True
    )
    watchers = model.watchers.take(items)
    program.add_rows(
        [f"watchers({name})" for name in names],
        ">=",
        0,
        (watchers.owners, modes[watchers.values], 1),
        (np.arange(len(items)), watched, -model.redundancy[items].astype(float)),
    )
    program.add_rows(
        [f"need({name})" for name in _layer_labels(model)], ">=", model.needs, (layer_of[items], watched, 1)
    )


def _arcs(model: Model) -> tuple[Array, Array]:
    """The tails and heads of the arcs that lead away from the base, which is the node after the last sensor."""
    assert model.links is not None and model.can_relay is not None
    tails, heads = model.links.owners, model.links.values.astype(int)
    may_enter, may_leave = np.append(model.can_relay, False), np.append(model.can_relay, True)
    is_arc = (tails != heads) & may_leave[tails] & may_enter[heads]
    return tails[is_arc], heads[is_arc]


def _add_flow(program: NamedProgram, sensors: list[str], on: Array, tails: Array, heads: Array) -> None:
    """Connectivity: the base sends one unit of flow to each sensor that is on, through sensors that are on."""
    count, each = len(sensors), np.arange(len(sensors))
    names = [
        f"flow_from_base({sensors[head]})" if tail == count else f"flow({sensors[tail]},{sensors[head]})"
        for tail, head in zip(tails.tolist(), heads.tolist(), strict=True)
    ]
    flows = program.add_variables(names)
    leaves_sensor = tails < count
    inflow, outflow = (heads, flows, 1), (tails[leaves_sensor], flows[leaves_sensor], -1)
    program.add_rows([f"balance({sensor})" for sensor in sensors], "=", 0, inflow, outflow, (each, on, -1))
    program.add_rows([f"capacity({sensor})" for sensor in sensors], "<=", 0, inflow, (each, on, -count))


def _add_hop_limit(
    program: NamedProgram, sensors: list[str], on: Array, tails: Array, heads: Array, max_hops: int
) -> None:
    """Each sensor that is on has a depth of 1 to `max_hops`, and a neighbour whose depth is less by 1.

    The base has depth 0. Its neighbours need no depth but 1, and have a variable for no other.
    """
    count = len(sensors)
    is_first_hop = np.isin(np.arange(count), heads[tails == count])
    is_inner = (tails < count) & ~is_first_hop[heads]
    tails, heads = tails[is_inner], heads[is_inner]
    depths = []  # for each depth, the entries of its variables in the rows `one_depth`
    previous = np.full(count, -1)  # [sensor]: its variable for the depth before, or -1 if it has none
    for depth in range(1, max_hops + 1):
        is_usable = previous[tails] >= 0
        reached, rows = np.unique(heads[is_usable], return_inverse=True)
        if depth == 1:
            reached = np.flatnonzero(is_first_hop)
        places = [f"{sensors[sensor]},{depth}" for sensor in reached.tolist()]
        variables = program.add_variables([f"depth({place})" for place in places], upper=1, integer=True)
        if depth > 1:
            own, parents = (np.arange(len(reached)), variables, 1), (rows, previous[tails[is_usable]], -1)
            program.add_rows([f"parent({place})" for place in places], "<=", 0, own, parents)
        depths.append((reached, variables, 1))
        previous = np.full(count, -1)
        previous[reached] = variables
    program.add_rows([f"one_depth({sensor})" for sensor in sensors], "=", 0, *depths, (np.arange(count), on, -1))


def _mode_names(model: Model, sensors: list[str]) -> list[str]:
    """Such as source(s1), source(s1,range40,dir22.5) and relay(s1)."""
    blueprint = model.blueprint
    details = [[sensors[sensor]] for sensor in model.sensor_of[: model.source_count].tolist()]
    for word, values in (("range", blueprint.range), ("dir", blueprint.direction)):
        for parts, value in zip(details, () if values is None else values[model.blueprint_mode], strict=False):
            if not np.isnan(value):
                parts.append(word + np.format_float_positional(value, precision=12, fractional=False, trim="-"))
    relays = [] if model.links is None else [f"relay({sensor})" for sensor in sensors]
    return [f"source({','.join(parts)})" for parts in details] + relays


def _layer_labels(model: Model) -> list[str]:
    """`all`, then `required` for the required targets, and `family.NAME` for each family."""
    names = model.network.family_names
    families = dict(zip(names, labels(names), strict=True))
    others = ("required" if layer.family is None else f"family.{families[layer.family]}" for layer in model.layers[1:])
    return ["all", *others]


def _item_labels(model: Model, items: Array) -> list[str]:
    """The target, and after it the layer unless that is the first."""
    layers, targets = _layer_labels(model), labels(model.network.targets)
    pairs = (divmod(item, model.items_per_layer) for item in items.tolist())
    return [f"{targets[target]},{layers[layer]}" if layer else targets[target] for layer, target in pairs]
