telemetry:
  enabled: false
nux:
  enabled: false
# DuckDB has one writer, so runs queue.
concurrency:
  runs:
    max_concurrent_runs: 1
