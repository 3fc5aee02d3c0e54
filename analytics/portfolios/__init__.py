"""Joint models of several assets, and the weights that follow from them."""
