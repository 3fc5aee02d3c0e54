"""`pooled_gpd`: a small net, trained on many markets, that reads the calendar too."""
