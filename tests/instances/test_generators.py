import numpy as np
import pytest

from instances import InputError, generate, to_dict


@pytest.mark.parametrize("kind", ["clustered", "roads"])
def test_an_uneven_network_is_repeatable_and_each_family_reaches_every_target(kind):
    network, again = (generate(kind, sensors=400, targets=150, range=6, families=2, seed=3) for _ in range(2))
    assert to_dict(network) == to_dict(again)
    pairs = set(zip(network.family_of[network.reach.owners], network.reach.values, strict=True))
    assert (len(network.sensors), len(pairs)) == (400, 2 * 150)
    x, y, _ = network.sensor_positions.T
    counts = np.histogram2d(x, y, 10, [(0, 500)] * 2)[0]
    assert counts.sum() == 400
    assert (counts == 0).sum() > 30  # a uniform network leaves about two cells empty


def test_targets_are_not_redrawn_for_ever():
    with pytest.raises(InputError, match="out of range"):
        generate("roads", sensors=2, families=3)
