"""The joint models of a portfolio's holdings, and the optimizers."""
