"""Moved to asymptotic/."""
