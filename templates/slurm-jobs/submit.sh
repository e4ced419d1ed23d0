#!/bin/bash
# submit.sh [OPTION...] SCRIPT: runs a job, waits for it, and exits as it did. If gopt stops, the job is cancelled.

# The job that gopt itself runs in must not pass its size and binding on.
for variable in "${!SLURM_@}"; do
    [ "$variable" = SLURM_CONF ] || unset "$variable"
done

# Slurm may take a job that is on its way even if sbatch is ended, and then after a prompt scancel has looked for it.
# So this part lets sbatch tell of the job before it cancels. It prints sbatch's status, and reads one order: anything
# but "finished" cancels, and so does the end of its input, which comes even if this script is killed. $0 names the job.
attend() {
    {
        sbatch --wait --job-name="$0" "$@" < /dev/null
        echo $? >&3
    } | {
        read -r order <&4
        [ "$order" = finished ] && exit
        read -r -t 60 _
        scancel --user="$(id -un)" --name="$0"
        kill -KILL 0  # Its own session: sbatch would wait for up to half a minute more.
    }
} 3>&1 4<&0

# It is deaf to signals, in a session of its own and nobody's child, so that a slow Slurm can outlast gopt's patience.
coproc {
    trap '' TERM INT HUP PIPE
    read -r order
    if [ "$order" = submit ]; then
        setsid bash -c "$(declare -f attend); attend \"\$@\"" "gopt-$(hostname -s)-$$" "$@" <&0 &
    fi
}
exec 3<&"${COPROC[0]}" 4>&"${COPROC[1]}"

cancel() {
    trap '' TERM INT HUP PIPE
    echo cancel >&4
    cat <&3 > /dev/null  # Until it has cancelled, since the end of gopt's own job may end it too.
    exit 143
}
trap cancel TERM INT HUP
echo submit >&4
read -r status <&3 && [ "$status" -le 128 ] || cancel
echo finished >&4
exit "$status"
