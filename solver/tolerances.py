"""Every numerical tolerance of the solver.

A solution is called optimal within a relative gap of `instances.solution.OPTIMAL_GAP`, which is 1e-6. The tolerances
here are smaller, so that their errors together stay below that gap. A cost is measured against the value of a cover,
which is 1 for each unit of lifetime.
"""

# Floating-point arithmetic

TINY = 1e-100  # added to a divisor or a weight that must not be 0; it is too small to change any other value
HUGE = 1e100  # prices that grow by repeated multiplication stop here, so that their sums cannot overflow
COST_TIE = 1e-14  # two costs that differ by less are equal: it is the rounding error of one sum of prices
NEGLIGIBLE = 1e-12  # a duration, a price or a remainder below this share of its usual size is 0
ROUNDING = 1e-9  # the relative error allowed for in a computed time, count of slots or cost

# Exact pricing

COST_SUM_ERROR = 1e-11  # taken off every proved least cost; it exceeds the rounding error of any sum of prices
COST_RESOLUTION = 1e-10  # an exact search looks for a further cover only if that would be cheaper by this much
SINGLE_PRECISION = 1e-5  # the relative error allowed for where a kernel compares costs as 32-bit floats

# The master

LP_TOLERANCE = 1e-9  # CBC's primal, dual and integer tolerance; an estimate of the master with this error is exact
LP_LARGEST_LIMIT = 1e12  # a larger right-hand side is lowered to this, because CBC loses precision beyond it
LEAST_PIVOT = 1e-7  # a smaller entry of a simplex tableau counts as 0, since dividing by it would magnify errors
REDUCED_COST = 1e-8  # a cover is attractive if its reduced cost is below minus this, which is beyond CBC's error
ESTIMATED_REDUCED_COST = 1e-3  # the same, when the prices are a first-order estimate
CLOSED_GAP = 1e-7  # the relative gap at which a stage ends: a tenth of the gap that counts as optimal

# Integer programs

MIP_OBJECTIVE_SCALE = 1e6  # multiplies the costs in a pricing problem, because CBC's errors are absolute
MIP_ABSOLUTE_GAP = 1e-7  # CBC stops once its bound is this close to its best solution, in scaled units
MIP_OBJECTIVE_ERROR = 1e-4  # taken off CBC's bound, in scaled units: ten times the largest error that it makes

# Watch times

FLOOR_SHORTFALL = 1e-7  # the share of its floor by which a watch time may fall short; `verify` allows ten times that
FLOOR_ROUNDING = 1e-10  # a watch time that falls short of its floor by a smaller share meets it exactly

# Whole slots

SLOT_NOISE = 1e-6  # a duration from an LP that lacks no more than this share of a slot counts as whole
OVERDRAFT = 5e-10  # the share by which a schedule in whole slots may overdraw a battery; `verify` allows twice that
BATTERY_SLACK = 1e-10  # the share that is added to a battery, so that rounding cannot cost it its last slot
