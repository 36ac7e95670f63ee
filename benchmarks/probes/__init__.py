"""Measurements from inside obe. Each is called in a process of its own, and returns plain data."""
