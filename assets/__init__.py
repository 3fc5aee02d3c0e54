"""The pipeline: Dagster assets that read tables, call the statistics and write tables."""
