"""How well a model fits, and how sure its figures are."""
