"""What the columns and lines of a portfolio's holdings mean."""
