"""Compiled kernels, searches and seeds that the models share."""
