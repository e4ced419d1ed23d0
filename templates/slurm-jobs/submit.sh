#!/bin/bash
# submit.sh [OPTION...] SCRIPT: runs a job, waits for it, and exits as it did. If gopt stops, the job is cancelled.

# The job that gopt itself runs in must not pass its size and binding on.
for variable in "${!SLURM_@}"; do
    [ "$variable" = SLURM_CONF ] || unset "$variable"
done

# By name, since a signal may come before sbatch has told the id. setsid lets a slow scancel outlive this script.
name="gopt-$(hostname -s)-$$"
cancel() {
    trap '' TERM INT HUP
    setsid scancel --user="$(id -un)" --name="$name"
    exit 143
}
trap cancel TERM INT HUP
sbatch --wait --job-name="$name" "$@"
status=$?
[ "$status" -le 128 ] || cancel  # Slurm may signal sbatch before this script.
exit "$status"
