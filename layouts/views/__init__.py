"""How each view looks. The module of the same name in callbacks/views/ computes its results."""
