"""Which seeds serve which purpose. Nothing is trained, tuned or selected on the test days."""

TEST_DAYS = 1000  # seeds 0 to 999
VALIDATION_SEED = 1_000_000  # picking the best agent of a run
SELECTION_SEED = 2_000_000  # choosing depots, calibrating, sizing a training mix
TRAINING_SEED = 100_000_000
