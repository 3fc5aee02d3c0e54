"""A book of positions: its revaluation, forecasts, parts, stress tests and trades."""
