"""Physical constants in SI units: the CODATA values of 2022, under their names in scipy.constants.

Importing that module takes longer than a small deck does to solve. A test holds these against it.
"""

import math

# These are exact by definition.
c = 299792458.0
h = 6.62607015e-34
eV = 1.602176634e-19
k = 1.380649e-23
N_A = 6.02214076e23
calorie = 4.184

hbar = h / (2 * math.pi)
fine_structure = 0.0072973525643
m_u, m_e, m_p = 1.66053906892e-27, 9.1093837139e-31, 1.67262192595e-27
hartree, bohr = 4.359744722206e-18, 5.29177210544e-11
