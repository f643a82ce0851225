"""What each view computes. The module of the same name in layouts/views/ draws it."""
