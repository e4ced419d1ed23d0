"""What an MPI launcher tells its ranks, and a simulator must not hear: it may start MPI ranks of its own."""

import os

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
)
_USERS_PREFIXES = ("PMIX_MCA_", "PMIX_INSTALL_PREFIX", "OMPI_MCA_orte_launch_agent")
_SIZE_NAMES = ("OMPI_COMM_WORLD_SIZE", "PMI_SIZE", "MV2_COMM_WORLD_SIZE")
_RANK_NAMES = ("OMPI_COMM_WORLD_RANK", "PMI_RANK", "PMIX_RANK", "MV2_COMM_WORLD_RANK")


def _from_environment(names: tuple[str, ...], default: int) -> int:
    return next((int(os.environ[name]) for name in names if os.environ.get(name, "").isdecimal()), default)


def launched_size() -> int:
    return _from_environment(_SIZE_NAMES, 1)


def launched_rank() -> int:
    return _from_environment(_RANK_NAMES, 0)


def withhold_rank_variables() -> None:
    """Called once MPI has read them."""
    for name in list(os.environ):
        if name == "OMPI_MCA_pmix" or (name.startswith(_RANK_PREFIXES) and not name.startswith(_USERS_PREFIXES)):
            del os.environ[name]
