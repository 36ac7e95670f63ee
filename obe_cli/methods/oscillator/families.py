"""The family of bases for a sector. Each kind is imported only when it is used, to keep the start quick."""

from obe_cli.methods.interface import Request
from obe_cli.methods.oscillator.bases.interface import Family
from obe_cli.methods.oscillator.bases.two_body import TwoBodyFamily
from obe_cli.physics.hamiltonian import Hamiltonian
from obe_cli.physics.kinematics import levers
from obe_cli.physics.spin import Coupling
from obe_cli.physics.terms.central import PairChannel


def family_of(H: Hamiltonian, request: Request) -> Family:
    if H.sector.J is None or H.bodies > 3:
        return _of_one_L(H, request)
    from obe_cli.methods.oscillator.bases.coupled.family import CoupledFamily
    from obe_cli.methods.oscillator.bases.coupled.three_body import Frames
    from obe_cli.methods.oscillator.bases.coupled.two_body import Waves

    families = {(each.sector.L, each.sector.S or 0.0): _of_one_L(each, request) for each in H.components}
    return CoupledFamily(H.sector.J, families, Waves if H.bodies == 2 else Frames)


def _of_one_L(H: Hamiltonian, request: Request) -> Family:
    sector = H.sector
    if H.bodies == 2:
        return TwoBodyFamily(PairChannel(sector.L, sector.S or 0.0, sector.I or 0.0), levers(H))
    if H.bodies == 3:
        from obe_cli.methods.oscillator.bases.three_body.family import ThreeBodyFamily

        return ThreeBodyFamily.of(H, _exchange_sign(H), request)
    from obe_cli.methods.oscillator.bases.many_body.family import ManyBodyFamily

    return ManyBodyFamily(
        H.bodies, _exchange_sign(H), sector.L, sector.parity, request.store, request.progress
    )


def _exchange_sign(H: Hamiltonian) -> int:
    """That of space × spin × isospin, once the one colour singlet has taken its share; 1 if there is none."""
    if not H.groups or not (sign := H.groups[0].sign):
        return 1
    first, second, *_ = H.groups[0].members
    bare = Coupling((0.0,) * H.bodies)
    colour = H.spins._replace(spin=bare, isospin=bare)
    return sign * round(colour.swap((first, second)).item())
