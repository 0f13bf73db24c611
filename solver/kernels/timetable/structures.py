"""The named tuples of arrays that the kernels of timetable annealing work on.

A timetable cuts time into equal *periods*, and a *block* holds up to 64 of them. A *token* is the energy that a sensor
needs to be a source at full power for one period. A *move* chooses afresh the periods of one block in which one sensor
is on, by giving each period a *score*. The unit of scores is one newly watched target of weight 1.

A *forwarder* of a sensor is a radio neighbour that is nearer to the base station. A sensor is *stranded* in a period
if it is on, none of its forwarders is on, and it has no link of its own to the base station.
"""

from typing import NamedTuple

import numpy as np

from instances.ragged import Array, Ragged

# A timetable's periods are handled in *blocks* of this many. With 64, one machine word says in which periods of a block
# a sensor is on.
BLOCK_PERIODS = 64


class SparseModel(NamedTuple):
    """A model as lists of indices. Unlike bitsets, the lists grow only linearly with the size of a field of sensors.

    An *item* is a target as counted in one *layer*, which is one coverage requirement, such as a family's quota. A
    *mode* is one way for a sensor to be on, such as a power level. The nodes are the sensors and then the base station.
    The two arrays over nodes are empty if routes do not matter, that is, if there is no connectivity rule or relays
    drain nothing.
    """

    modes_of: Ragged  # [sensor]: the modes that it may take
    items_of: Ragged  # [mode]: the items that it watches
    sensor_of: Array  # [mode]
    drain: Array  # [mode]: its energy for one period, as a share of what its sensor needs at full power
    layer_of: Array  # [item]
    redundancy: Array  # [item]: how many sources must watch it
    forwards_for: Ragged  # [node]: its radio neighbours that are further from the base and have no link to the base
    is_next_to_base: Array  # [node]: whether it has a radio link to the base station


class Block(NamedTuple):
    """The state of up to 64 periods of a timetable. A *mask* is a word with one bit for each of these periods.

    A *layer* is one coverage requirement, such as a family's quota, and an *item* is a target as counted in one layer.
    A sensor's *score* in a period says how useful it would be there.
    """

    mode_on: Array  # [mode]: a mask of the periods in which the mode is on
    source_count: Array  # [item, period]: how many sources watch the item
    lack: Array  # [layer, period]: how many more targets the period must watch; negative if it has some to spare
    extra_weight: Array  # [layer, period]: added to the score for watching one more of the layer's targets
    initial_score: Array  # [period]: 0, or a very negative score if the block has too few periods to use this index
    # The last three arrays are empty if routes to the base station do not matter.
    sensor_on: Array  # [node]: a mask of the periods in which the sensor is on, in any mode
    forwarder_count: Array  # [node, period]: how many neighbours that could forward the sensor's data are on
    has_forwarder: Array  # [node]: a mask of the periods in which `forwarder_count` is above 0


class SharedState(NamedTuple):
    """What all periods of a timetable share: the batteries, the required watch times, and the weights in the score.

    A token is a sensor's energy for one period at full power. A *layer* is one coverage requirement, and an *item* is a
    target as counted in one layer. The score of a period says how useful a sensor would be in it. A target's weight in
    that score is `layer_weight + stiffness * lack`, where `lack` is how many more targets the period must watch.
    """

    tokens_left: Array  # [sensor]: the tokens that it has not spent
    token_price: Array  # [sensor]: taken off its score for each token spent; 0 unless it can be on below full drain
    stranding_factor: Array  # [node]: multiplies the penalty for this sensor being on without a route
    periods_owed: Array  # [item]: in how many more periods it must be watched to reach its required watch time
    floor_bonus: Array  # [item]: added to the score for watching the item, while `periods_owed` is above 0
    overlap_penalty: Array  # [item]: taken off the score for watching the item if enough sensors watch it already
    layer_weight: Array  # [layer]: the weight of a target in a period that watches just enough targets
    stiffness: Array  # [layer]: how much the weight of a target grows with each target that the period lacks
    partial_credit: Array  # [layer]: the share of a target's weight earned by a watcher if it needs yet more watchers
    noise: Array  # a table of random numbers from the standard Gumbel distribution


class MoveScores(NamedTuple):
    """Scratch space for rating how useful one sensor would be in each of 64 periods of a timetable.

    A *mode* is one way for the sensor to be on, and its gross score says how useful it would be. Its net score is that
    minus the price of its energy.
    """

    target_weight: Array  # [layer, period]: the score for watching one more target
    base: Array  # [period]: the part of the score that is the same for all modes of the sensor
    net: Array  # [period]: the net score of the mode that is being scored
    best_net: Array  # [period]: the highest net score of any mode
    best_net_mode: Array  # [period]: the mode with the highest net score
    best_gross: Array  # [period]: the highest gross score of any mode
    best_gross_mode: Array  # [period]: the mode with the highest gross score
    sort_key: Array  # [period]: `best_net` and the period's number, packed into one integer

    @staticmethod
    def empty(layer_count: int) -> "MoveScores":
        return MoveScores(
            target_weight=np.zeros((layer_count, BLOCK_PERIODS), np.float32),
            base=np.zeros(BLOCK_PERIODS, np.float32),
            net=np.zeros(BLOCK_PERIODS, np.float32),
            best_net=np.zeros(BLOCK_PERIODS, np.float32),
            best_net_mode=np.zeros(BLOCK_PERIODS, np.int32),
            best_gross=np.zeros(BLOCK_PERIODS, np.float32),
            best_gross_mode=np.zeros(BLOCK_PERIODS, np.int32),
            sort_key=np.zeros(BLOCK_PERIODS, np.int32),
        )


class SweepSettings(NamedTuple):
    """The numbers that stay fixed during one *sweep*: each sensor chooses afresh when to be on, among 64 periods."""

    temperature: float  # multiplies the Gumbel noise that is added to every score
    stranding_penalty: float  # taken off the score for each sensor that is on while no neighbour forwards its data
    least_lack: float  # a target's weight grows with max(this, how many more targets the period must watch)
    spending_share: float  # the share of its unspent energy that a sensor may add to its spending in these periods
