"""Finite records: exact error probabilities, sample counts, decisions and simulation."""
