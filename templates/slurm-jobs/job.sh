#!/bin/bash
#SBATCH --job-name=gopt
#SBATCH --ntasks=1
#SBATCH --time=24:00:00
#SBATCH --requeue
#SBATCH --open-mode=append
# gopt needs one core, and submits each simulation as a job of its own: see simulation.sh.
#   To start:                         sbatch job.sh
#   To go on with the run of job 123: sbatch job.sh --resume --run-dir gopt-runs/slurm-123
# Where jobs may not submit jobs, run this on the login node instead: nohup gopt run problem.apps --workers 3 &

# Load your Python environment here.

exec gopt run problem.apps --workers 3 --requeue "$@"  # So many simulations are in the queue at a time.
