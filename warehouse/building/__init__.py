"""What is out of date, and running it. This engine knows neither Dagster nor statistics."""
