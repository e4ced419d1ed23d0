"""What a launcher (mpirun or srun) tells its ranks, and a simulator must not hear: it may start ranks of its own."""

import os
from typing import NamedTuple

# Variables that say "you are rank r of this job". Users' own tuning (OMPI_MCA_btl, I_MPI_FABRICS, ...) stays.
_RANK_PREFIXES = (
    *("PMI_", "PMIX_", "HYDI_", "MPI_LOCAL", "MPIR_CVAR_CH3_INTERFACE_HOSTNAME", "MV2_COMM_WORLD_", "PRTE_LAUNCHED"),
    *("OMPI_COMM_WORLD_", "OMPI_UNIVERSE_SIZE", "OMPI_WORLD_", "OMPI_APP_CTX_", "OMPI_NUM_APP_CTX", "OMPI_ARGV"),
    *("OMPI_COMMAND", "OMPI_FILE_LOCATION", "OMPI_FIRST_RANKS", "OMPI_MCA_ess", "OMPI_MCA_initial_wdir"),
    *("OMPI_MCA_num_procs", "OMPI_MCA_shmem_RUNTIME_QUERY_hint", "OMPI_MCA_mpi_oversubscribe"),
    *("OMPI_MCA_orte_app_num", "OMPI_MCA_orte_bound_at_launch", "OMPI_MCA_orte_ess_", "OMPI_MCA_orte_hnp_uri"),
    *("OMPI_MCA_orte_jobfam_", "OMPI_MCA_orte_launch", "OMPI_MCA_orte_local_daemon_uri", "OMPI_MCA_orte_num_"),
    *("OMPI_MCA_orte_precondition_transports", "OMPI_MCA_orte_top_session_dir", "OMPI_MCA_orte_parent_uri"),
    *("OMPI_MCA_orte_node_regex", "OMPI_MCA_orte_externally_bound"),
    *("SLURM_STEP_NUM_TASKS", "SLURM_CPU_BIND"),  # An inner srun would take the outer step's binding as an order.
)
_USERS_PREFIXES = ("PMIX_MCA_", "PMIX_INSTALL_PREFIX", "OMPI_MCA_orte_launch_agent")
# For each launcher, its variables for the number of ranks and for this one's. srun comes last: in a job, mpirun starts
# its own helpers as a step, whose variables its ranks inherit. SLURM_NTASKS is set in a plain job script too.
_SIZE_AND_RANK = (
    ("OMPI_COMM_WORLD_SIZE", "OMPI_COMM_WORLD_RANK"),
    ("PMI_SIZE", "PMI_RANK"),
    ("MV2_COMM_WORLD_SIZE", "MV2_COMM_WORLD_RANK"),
    ("SLURM_STEP_NUM_TASKS", "SLURM_PROCID"),
)


class Launch(NamedTuple):
    """How many copies of this command were started together, which one this is, and whether srun started them."""

    size: int = 1
    rank: int = 0
    is_by_srun: bool = False


def number_in(name: str) -> int | None:
    """The whole number in this environment variable."""
    return int(os.environ[name]) if os.environ.get(name, "").isdecimal() else None


def this_launch() -> Launch:
    for size_name, rank_name in _SIZE_AND_RANK:
        is_of_srun = size_name.startswith("SLURM")
        if (size := number_in(size_name)) and not (is_of_srun and _is_alone_in_step(size)):
            is_sruns_pmi = "PMI_JOBID" in os.environ and size == number_in("SLURM_STEP_NUM_TASKS")
            return Launch(size, number_in(rank_name) or 0, is_of_srun or is_sruns_pmi)
    return Launch(rank=number_in("PMIX_RANK") or 0)


def _is_alone_in_step(size: int) -> bool:
    """Is this command run only once, although its variables speak of a step?

    Of the tasks of `srun --pty bash`, only the first has the terminal and runs what is typed there. All that is typed
    inherits the step's variables, and passes them on to the tasks of a later srun, and to a batch script.
    """
    may_be_typed = "SLURM_PTY_PORT" in os.environ
    if number_in("SLURM_PROCID") or not (may_be_typed or size > 1):
        return False
    import psutil

    try:
        task = psutil.Process(number_in("SLURM_TASK_PID") or -1)
        starter = " ".join(psutil.Process(task.ppid()).cmdline())  # Such as "slurmstepd: [8.batch]".
        return ".batch]" in starter or (may_be_typed and bool(task.terminal()))
    except (psutil.Error, ValueError):
        return may_be_typed


def free_simulators_from_launch() -> None:
    """Called once MPI has read the variables."""
    # gopt's own step holds the job's CPUs, and a simulator's srun or mpirun would wait for them for ever.
    if number_in("SLURM_STEP_NUM_TASKS"):
        os.environ.setdefault("SLURM_OVERLAP", "1")
    for name in list(os.environ):
        if name == "OMPI_MCA_pmix" or (name.startswith(_RANK_PREFIXES) and not name.startswith(_USERS_PREFIXES)):
            del os.environ[name]


def usable_cores() -> int:
    """Those that this process may use. Slurm binds a task to its share only where it has a TaskPlugin."""
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    if this_launch().is_by_srun and this_launch().size > 1:
        return min(cores, number_in("SLURM_CPUS_PER_TASK") or 1)
    return min(cores, number_in("SLURM_CPUS_ON_NODE") or cores)
