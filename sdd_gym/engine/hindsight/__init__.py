"""Plan a whole day that is known in advance: ruin and recreate, under simulated annealing.

A vehicle's tour is a chain of trips. Each trip starts at a depot, where the vehicle waits for the
last of the trip's orders to be placed. Read `tours`, then `search`.
"""
