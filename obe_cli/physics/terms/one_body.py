"""Operators on one particle. Its position is taken from the centre of mass, and its momentum in that frame.

They are only measured, and are no part of a Hamiltonian. An operator made of these lists a term for every
particle, and so commutes with the exchanges of identical ones.
"""

from collections.abc import Callable, Sequence
from typing import Literal

from obe_cli.frozen import Frozen
from obe_cli.numerics.profile import Profile
from obe_cli.problem import Array, Sector


class OneBody(Frozen, eq=False):
    """A scalar, Σ f(r) × (a matrix between the states of spin, isospin and colour).

    With `momentum`, r stands for the wave number p/ħ. `parts` gives the terms of that sum for one L and S of
    the level's sector; a matrix of None is the identity.
    """

    particle: int
    momentum: bool
    parts: Callable[[Sector], Sequence[tuple[Profile, Array | None]]]


class Multipole(Frozen, eq=False):
    """A tensor in space, times an operator in spin, isospin and colour. It may join two sectors.

    | kind       | rank | tensor in space        |
    |------------|------|------------------------|
    | "position" | λ    | r^λ Y_λ(r̂)             |
    | "orbital"  | 1    | r × p, in units of ħ   |
    | "unit"     | 0    | 1                      |

    Write each L and S of a level as Σ Φ_c χ_c, over the states χ of its `SpinSpace`. The matrix element of
    this term between two levels is then, summed over the L and S of each,

        Σ internal(bra's L and S, ket's L and S)[c′, c] × ⟨Φ′_c′‖tensor‖Φ_c⟩

    with the reduced element of spin_tensors.py. So `internal` holds the charges, the spins and all
    recoupling. It gives None for zero. Phases are those of `OrbitalState.amplitude`.

    In a plane and on a line there is only "position" of rank 1, which is √(3/4π) r. As in three dimensions,
    the square of its reduced element is that of the element itself, summed over M′, M and the axes.
    """

    particle: int
    kind: Literal["position", "orbital", "unit"]
    rank: int
    internal: Callable[[Sector, Sector], Array | None]
