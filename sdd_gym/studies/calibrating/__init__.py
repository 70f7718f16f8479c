"""From a log's real times to the settings that give them.

`calibration` has the steps. `measuring` finds what the log shows directly, `mechanisms` fits the
rest, `checks` gives the verdict, and `ranges` the fleets that stay open. `result` is the answer,
and `record` what a config keeps of it.
"""
