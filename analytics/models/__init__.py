"""One file per model. The registry lists them."""
