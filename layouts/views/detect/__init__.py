"""Detect: where is the signal in my recording, and can I trust the false-alarm rate?"""
