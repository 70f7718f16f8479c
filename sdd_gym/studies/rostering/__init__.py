"""The cheapest shifts that meet the service level.

`shifts` lists those that are allowed, and `trials` plays rosters on the selection days. `search`
finds the best mix of vehicles without shifts, and from there tries the changes that `forecast`
favours. `answer` reports the best.
"""
