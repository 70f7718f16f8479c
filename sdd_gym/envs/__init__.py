"""The Gymnasium environments.

`base` has the one env, and `vector` the one vector env. An id gives them an observation
(`observers`) and a kind of decision (`decisions`); `env`, `routes` and `offers` are those shells.
"""
