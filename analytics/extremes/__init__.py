"""The extreme-value workflow of `fit`: clusters, blocks, covariates and return levels."""
