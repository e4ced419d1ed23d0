#!/bin/bash
#SBATCH --job-name=gopt
#SBATCH --ntasks=16
#SBATCH --time=01:00:00
#SBATCH --requeue
#SBATCH --open-mode=append
# One task manages, and each other one runs a simulation at a time.
#   To start:                         sbatch job.sh
#   To go on with the run of job 123: sbatch job.sh --resume --run-dir gopt-runs/slurm-123

# Load your MPI and your Python environment here, for example: module load openmpi

# With --requeue, gopt stops before the time limit, and requeues the job if this start has made progress. It also finds
# its run again after preemption or a node failure. In place of mpirun, `srun --mpi=pmi2` suits MPICH and
# `srun --mpi=pmix` Open MPI.
exec mpirun -np "$SLURM_NTASKS" gopt-mpi problem.apps --requeue "$@"
