"""Re-planning: a schedule for today's network that begins like the plan which the network has been running.

First today's network is solved afresh. That gives the bound, and the *goal*: the fresh lifetime less the loss that the
user allows. The new plan then has three parts:

1. The *head* follows the previous plan, cover by cover, and mends each cover that can no longer run.
2. If targets must be watched for a minimum time, covers of the fresh schedule supply the time that is still missing.
3. If the goal is not reached by then, the batteries that are left are solved afresh.

The head is made as long as the goal allows, by bisection. If it stays short, a *thrifty* head is tried too, which also
changes the covers that waste batteries.

    search.py     the bisection, and the parts in order
    following.py  the first two parts: a timetable that grows by mended covers, with its batteries and watch times
    mending.py    one cover: replacing the sources that it has lost
    routing.py    one cover: new routes for the sensors that have lost theirs
    choices.py    the ways for a sensor to be on, those of the previous plan included
    claims.py     the status, the bound and the figures of the new plan
"""
