"""What the columns of a price file mean."""
