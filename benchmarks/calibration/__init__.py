"""Levels with known answers, against which the error bars of `basis.tolerance` are checked."""
