telemetry:
  enabled: false
python_logs:
  python_log_level: INFO
nux:
  enabled: false
# Runs wait for each other on the workspace's file lock, which a killed run releases. A limit of
# one run here would leave the queue stuck behind it.
