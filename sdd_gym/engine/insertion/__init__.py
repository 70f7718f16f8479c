"""Algorithm 1 of the paper, in `algorithm_1`, and days on which an agent picks its vehicles."""
