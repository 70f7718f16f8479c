"""Algorithm 1 of the paper, in `candidates`, and days on which an agent picks among those."""
