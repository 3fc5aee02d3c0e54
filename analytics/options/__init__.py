"""European option prices under a fitted model."""
