"""Small decks for the tests of the commands."""

# Three unit masses with V = k r²/2 have E = (Q + 3) √(3k).
SPRINGS = """
title = "Springs"
[system]
masses = [1, 1, 1]
symmetry = "bosons"
[parameters]
k = 1
[potential]
V = "k * r^2 / 2"
[basis]
qmax = 4
"""
GROUND = 3 * 3**0.5

# A well that binds one level of two bodies, and no second.
WELL = """
[system]
masses = [1, 1]
[potential]
V = "-5 * exp(-r^2)"
[basis]
qmax = 20
[[states]]
levels = 2
"""

UNLIKE = """
title = "Three masses"
[units]
mass = "GeV"
energy = "GeV"
length = "fm"
[system]
masses = [0.3, 0.5, 1.5]
[potential]
V = "0.5 * r"
[basis]
qmax = 6
[[states]]
levels = 2
[[states]]
L = 1
"""

SWEEP = SPRINGS + '[sweep]\n"parameters.k" = [1, 2, 3]\n'
