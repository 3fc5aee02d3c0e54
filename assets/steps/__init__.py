"""The tables that Python fills. Each module lists its own in STEPS."""
