#!/bin/bash
# A sweep as one MPI job:  sbatch mpi.sbatch deck.toml out
# Submit it again to finish what the time limit cut short.
#SBATCH --job-name=obe-sweep
#SBATCH --ntasks=64
#SBATCH --mem-per-cpu=1G
#SBATCH --time=01:00:00
#SBATCH --output=obe-%j.log

# The job inherits the PATH of sbatch. If obe or mpiexec is not on it, activate its environment
# and load the MPI module here.

# Where your cluster starts MPI programs with srun, put `srun --mpi=pmi2` (or pmix) for `mpiexec -n ...`.
exec mpiexec -n "$SLURM_NTASKS" obe sweep "${1:?give a deck}" --dir "${2:?give a folder}" --mpi
