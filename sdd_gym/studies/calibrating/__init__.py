"""From a log's real times to the settings that give them.

`evidence` is what the log shows, `fitting` the search, and `calibration` the result.
"""
