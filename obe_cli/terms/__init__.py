"""The terms of a Hamiltonian: one file each, all with the interface in term.py."""
