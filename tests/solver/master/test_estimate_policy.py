from solver.master.estimate_policy import EstimatePolicy


def next_error(policy, binding, gap=0.1):
    return policy.next_error(master_value=1.0, gap=gap, binding=binding)


def test_estimates_begin_once_many_batteries_are_binding():
    policy = EstimatePolicy(1000, may_estimate=True)
    assert next_error(policy, binding=100) == 0
    assert 0 < next_error(policy, binding=500) < 0.1
    assert next_error(EstimatePolicy(1000, may_estimate=False), binding=500) == 0


def test_estimates_end_for_good_near_the_bound():
    policy = EstimatePolicy(1000, may_estimate=True)
    next_error(policy, binding=500)
    assert policy.needs_exact_solve(master_value=1.0, gap=1e-6, binding=500, priced=500)
    assert next_error(policy, binding=500, gap=1e-6) == 0
    assert next_error(policy, binding=500, gap=0.1) == 0


def test_stopping_estimates_before_they_begin_changes_nothing():
    policy = EstimatePolicy(1000, may_estimate=True)
    policy.stop_estimating()
    assert next_error(policy, binding=500) > 0


def test_a_stall_at_a_degenerate_optimum_asks_for_an_exact_solve_at_once():
    policy = EstimatePolicy(1000, may_estimate=True)
    for master_value in (1.0, 2.0):
        assert policy.next_error(master_value, gap=0.1, binding=500) > 0
    assert policy.needs_exact_solve(master_value=2.0, gap=0.1, binding=500, priced=20)
    assert not policy.needs_exact_solve(master_value=2.0, gap=0.1, binding=500, priced=500)
    assert not policy.needs_exact_solve(master_value=2.1, gap=0.05, binding=500, priced=20)
