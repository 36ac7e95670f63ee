"""Functions given as two columns of numbers."""
