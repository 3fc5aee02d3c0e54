"""Forecasts from trailing windows, and over several periods."""
