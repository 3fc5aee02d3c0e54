"""From SQL files to validated tables, checks and their documentation."""
