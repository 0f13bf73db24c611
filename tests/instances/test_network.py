import numpy as np
import pytest

import instances
from instances.errors import InputError


@pytest.fixture
def network():
    return instances.generate("uniform", sensors=5, targets=4, range=300)


def test_a_network_with_other_batteries_shares_the_geometry_that_is_known(network):
    reach = network.reach
    bearings = network.bearings
    links = network.links(200)
    other = network.with_batteries(np.arange(5))
    assert other.batteries.tolist() == [0, 1, 2, 3, 4]
    assert other.sensors == network.sensors
    assert other.reach is reach
    assert other.bearings is bearings
    assert other.links(200) is links


def test_a_network_with_other_batteries_leaves_the_original_as_it_was(network):
    links = network.links(200)
    attributes = set(vars(network))
    other = network.with_batteries(np.arange(5))
    assert len(other.links(0).values) == 6
    assert len(other.bearings) == len(other.reach.values)
    assert set(vars(network)) == attributes
    assert network.links(200) is links
    assert network.batteries.tolist() == [1] * 5


@pytest.mark.parametrize("batteries", [[1, 1], [1, 1, 1, 1, -1], [1, 1, 1, 1, np.nan], [1, 1, 1, 1, np.inf]])
def test_wrong_batteries_are_refused(network, batteries):
    with pytest.raises(InputError, match="5 finite numbers"):
        network.with_batteries(np.array(batteries))
