"""The agents of `train --algo value`, such as `generalist`.

An order goes to the vehicle for which the change in delay, plus the delay still to come, is least.
`network` reads each route and adds them up to the delay to come, `choosing` decides by it, and
`collecting` plays days to learn from.
"""
