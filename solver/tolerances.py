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

COST_SUM_ERROR = 1e-11  # taken off each lower bound on covers' cost; exceeds the rounding error of a sum of prices
COST_RESOLUTION = 1e-10  # exact pricing looks only for covers that are cheaper than its best by this much
SINGLE_PRECISION = 1e-5  # the relative error allowed for where a kernel compares costs as 32-bit floats

# The master

LP_TOLERANCE = 1e-9  # CBC's primal, dual and integer tolerance; a first-order solution this accurate counts as exact
LP_LARGEST_LIMIT = 1e12  # a larger right-hand side is lowered to this, because CBC loses precision beyond it
LEAST_PIVOT = 1e-7  # a smaller entry of a simplex tableau counts as 0, since dividing by it would magnify errors
REDUCED_COST = 1e-8  # a cover is attractive if its reduced cost is below minus this, which is beyond CBC's error
ESTIMATED_REDUCED_COST = 1e-3  # replaces REDUCED_COST when the duals come from an approximate (first-order) solve
CLOSED_GAP = 1e-7  # the search on an objective ends at this relative gap, a tenth of the gap that counts as optimal

# Integer programs

MIP_OBJECTIVE_SCALE = 1e6  # multiplies the costs in a pricing problem, because CBC's errors are absolute
MIP_ABSOLUTE_GAP = 1e-7  # CBC stops once its bound is this close to its best solution, in scaled units
MIP_OBJECTIVE_ERROR = 1e-4  # taken off CBC's bound, in scaled units: ten times the largest error that it makes

# Watch times. A target's floor is the least total time for which the schedule must watch it.

FLOOR_SHORTFALL = 1e-7  # the share of its floor by which a watch time may fall short; `verify` allows ten times that
FLOOR_ROUNDING = 1e-10  # a watch time that falls short of its floor by a smaller share meets it exactly

# Whole slots, where every cover must run for a whole number of time slots of a fixed length

SLOT_NOISE = 1e-6  # an LP duration at most this many slots below a whole number is rounded up to that number
OVERDRAFT = 5e-10  # the share by which a schedule in whole slots may overdraw a battery; `verify` allows twice that
BATTERY_SLACK = 1e-10  # a battery is enlarged by this share, so that a rounding error cannot cost it a whole slot
