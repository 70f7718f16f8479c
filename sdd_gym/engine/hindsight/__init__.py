"""Plan a whole day that is known in advance: ruin and recreate, under simulated annealing.

A tour is a vehicle's route for the whole day. At each depot visit it waits for the last of the
orders that it loads there to be placed. Read `tours`, then `search`.
"""
