"""From a log's real times to the settings that give them.

`evidence` is what the log shows, `fitting` the search, `calibration` the steps, and `result` the
answer.
"""
