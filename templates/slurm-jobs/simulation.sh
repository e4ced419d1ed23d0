#!/bin/bash
#SBATCH --ntasks=4
#SBATCH --time=00:10:00
# One simulation, in its trial's folder. This time limit is its timeout: gopt's own would count the wait in the queue.

# Load what the simulator needs here.

srun ./solver.sh tube.in > solver.out
