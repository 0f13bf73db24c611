from instances.ragged import Ragged
from runner.islands.batch import Batch, Ticket

MODEL = object()


def test_an_island_hears_once_of_each_cover_that_others_bred_at_these_prices():
    batch, heard = Batch(1, MODEL, 100, 0.0), {0: [], 1: [], 2: []}
    calls = [(0, 0), (1, 1), (0, 1), (2, 1), (1, 1), (0, 1), (0, 1)]  # islands and tokens
    for number, (island, token) in enumerate(calls):
        batch.add(island, Ticket(token, MODEL, 1, 0.0), Ragged.of([[number, 9]]), 1.0)
        heard[island] += [cover[0] for cover in batch.migrants.pop(island).rows()]
    assert heard == {0: [1, 3, 4], 1: [2, 3], 2: [1, 2]}
    assert batch.answer().origins.tolist() == [island for island, _ in calls]
    assert batch.answer().covers.rows() == [[number, 9] for number in range(7)]


def test_covers_of_another_stage_are_dropped():
    batch = Batch(1, MODEL, 1, 0.0)
    batch.add(0, Ticket(1, object(), 5, 0.0), Ragged.of([[3]]), 1.0)
    assert (batch.is_full, batch.answer().covers.length) == (False, 0)


def test_calls_that_end_at_once_grow_but_leave_work_for_all():
    batch = Batch(1, MODEL, 6400, 0.0)
    first = batch.next_ticket(4, 0.0)
    batch.add(0, first, Ragged.of([[0]] * first.size), 1e-6)
    assert first.size < batch.next_ticket(4, 1e-6).size <= 6400 / 4 / 2
