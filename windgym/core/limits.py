"""The largest sizes that windgym takes. They lie well above real use, and catch a slip at once."""

EPISODES = 1_000_000
ENVIRONMENTS = 131_072
SEEDS = 1_000
TRAINING_STEPS = 10**11
POPULATION = 10_000
SAMPLES = 500_000_000
"""The numbers that `simulate` returns: the inner periods times the signals."""
FILE_ROWS = 100_000_000
FILE_BYTES = 4 * 2**30
"""Of a wind file, once it is unpacked."""
