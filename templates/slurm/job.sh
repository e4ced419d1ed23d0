#!/bin/bash
#SBATCH --job-name=gopt
#SBATCH --ntasks=16
#SBATCH --time=01:00:00
#SBATCH --requeue
#SBATCH --open-mode=append
# Submit with: sbatch job.sh
# Load your MPI and your Python environment here, for example: module load openmpi

seconds=3300  # A few minutes short of --time.
most_restarts=20

# A requeued job keeps its id, so it finds its own run: after preemption, a node failure or the time limit.
run="gopt-runs/slurm-$SLURM_JOB_ID"
resume=
[ -d "$run" ] && resume=--resume

mpirun -np "$SLURM_NTASKS" gopt-mpi problem.apps --run-dir "$run" $resume --set "Solver.Maximum Time=$seconds"
status=$?

if grep -q '"state": "Time Exhausted"' "$run/result.json" && [ "${SLURM_RESTART_COUNT:-0}" -lt "$most_restarts" ]; then
    scontrol requeue "$SLURM_JOB_ID"
fi
exit "$status"
