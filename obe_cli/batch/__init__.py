"""Sweeps, and the engines that run them."""
