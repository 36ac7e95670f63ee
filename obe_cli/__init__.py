"""Bound states of few-body quantum systems by oscillator basis expansion."""
