from instances.ragged import Ragged
from runner.islands.breeding import Order, SharedBatch


def test_an_island_hears_once_of_each_cover_that_others_bred_for_this_batch():
    batch, heard = SharedBatch(1, 100, 0.0, 0.0), {0: [], 1: [], 2: []}
    calls = [(0, 0), (1, 1), (0, 1), (2, 1), (1, 1), (0, 1), (0, 1)]  # islands, and the batches that they bred for
    for number, (island, batch_number) in enumerate(calls):
        batch.deliver(island, Order(batch_number, 1, 0.0), Ragged.of([[number, 9]]), 1.0)
        heard[island] += [cover[0] for cover in batch.take_migrants(island).rows()]
    assert heard == {0: [1, 3, 4], 1: [2, 3], 2: [1, 2]}
    assert batch.result().found_by.tolist() == [island for island, _ in calls]
    assert batch.result().covers.rows() == [[number, 9] for number in range(7)]


def test_calls_that_end_at_once_grow_but_leave_work_for_all():
    batch = SharedBatch(1, 6400, 0.0, 0.0)
    first = batch.next_order(4, 0.0)
    batch.deliver(0, first, Ragged.of([[0]] * first.size), 1e-6)
    assert first.size < batch.next_order(4, 1e-6).size <= 6400 / 4 / 2
