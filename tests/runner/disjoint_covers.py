"""A user's solver that splits the sensors into disjoint covers with OR-Tools."""

from ortools.sat.python import cp_model


def solve(network, rules, count=2):
    model = cp_model.CpModel()
    sensors = range(len(network.sensors))
    chosen = [[model.new_bool_var("") for _ in sensors] for _ in range(count)]
    for sensor in sensors:
        model.add_at_most_one(cover[sensor] for cover in chosen)
    for cover in chosen:
        for target in range(len(network.targets)):
            model.add_bool_or(cover[sensor] for sensor in sensors if target in network.reach.row(sensor))
    search = cp_model.CpSolver()
    search.parameters.num_workers = 1
    assert search.solve(model) == cp_model.OPTIMAL
    return [(1, [network.sensors[sensor] for sensor in sensors if search.value(cover[sensor])]) for cover in chosen]
