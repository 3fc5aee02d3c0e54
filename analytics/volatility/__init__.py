"""Volatility filters and the residual distributions that they scale."""
