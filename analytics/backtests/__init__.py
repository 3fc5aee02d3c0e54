"""Tests and scores of a history of forecasts."""
