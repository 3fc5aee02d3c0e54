"""Contracts that name their risk factors, and price themselves on arrays of scenarios."""
