"""The `attention` agent: the delay still to come after each choice, judged from the routes.

`outlines` describes each route, as it is and with the new order. In `network` the vehicles attend
to each other, and their pool gives the delay. Both read only the routes observation.
"""
