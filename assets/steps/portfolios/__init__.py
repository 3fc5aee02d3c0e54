"""From the settings and files of a portfolio to its series, its risk and its stress tests."""
