"""What the columns of a desk's file mean."""
