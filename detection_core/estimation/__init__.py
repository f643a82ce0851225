"""From data to a signal or a noise."""
