"""What one cell, or a column of them, holds: numbers, dates, symbols and currencies."""
