"""Timetable annealing: a primal heuristic that improves all covers of a schedule at once, by simulated annealing.

It is made for wide networks, where a cover has hundreds of sensors. There nearly every battery binds, and column
generation would need thousands of columns that fit together.

Time is cut into equal *periods*, and each battery into *tokens*. A token is the energy that the sensor needs to watch
its targets at full power for one period. A *timetable* says which sensors are on in each period, and at what power. A
*move* chooses afresh the periods in which one sensor spends its tokens, and a *sweep* moves every sensor. So the
batteries are always respected, and the search is for a timetable in which every period is a cover.

The modules, from the outside in:

    search.py        the primal heuristic, and what it remembers from one call to the next
    tiers.py         one schedule: a timetable of long periods, then timetables of shorter ones for the leftover energy
    lengths.py       the length of the long periods
    filling.py       one timetable: it adds, drops and splits periods until each is a cover
    annealing.py     one annealing of a timetable: the temperatures, and how the work is shared among islands
    task.py          the task that anneals one region of the network, in this process or on an island
    sweeps.py        the sweeps of that task, which call solver/kernels/timetable/

With radio links, those schedules only use routes in which every hop leads nearer the base station. Calls with a large
budget lengthen the best of them, with routes of any shape:

    negotiation.py     one annealing of connected covers that may overdraw batteries, which adds periods as it cools
    settling.py        its end, which removes the last overdrafts
    linked_periods.py  its covers, the energy that they use, and the calls of its kernel

periods.py, sparse_model.py and regions.py hold the data structures, and parameters.py holds the parameters.
"""
