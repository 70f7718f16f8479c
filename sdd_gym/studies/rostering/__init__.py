"""The cheapest shifts that meet the service level.

`shifts` lists those that are allowed. `forecast` guesses what a change to a roster does to the
delay, `search` tries the promising ones on the selection days, and `answer` reports the best.
"""
