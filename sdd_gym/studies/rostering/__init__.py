"""The cheapest shifts that meet the service level.

`shifts` lists those that are allowed, and `trials` plays rosters on the selection days. `all_day`
finds the best mix of vehicles without shifts. From there, `search` tries the changes that
`forecast` favours, and `answer` reports the best.
"""
