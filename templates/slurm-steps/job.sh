#!/bin/bash
#SBATCH --job-name=gopt
#SBATCH --ntasks=16
#SBATCH --time=01:00:00
#SBATCH --requeue
#SBATCH --open-mode=append
# Each simulation is an srun step of several tasks, inside this job.
#   To start:                         sbatch job.sh
#   To go on with the run of job 123: sbatch job.sh --resume --run-dir gopt-runs/slurm-123
# Where Slurm shares out memory, add "#SBATCH --mem-per-cpu=...". Else one step takes it all, and the others wait.

# Load your Python environment and what the simulator needs here.

tasks_each=4  # As in the Command of problem.apps.
exec gopt run problem.apps --workers $((SLURM_NTASKS / tasks_each)) --requeue "$@"
