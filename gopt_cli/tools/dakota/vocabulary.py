"""The keywords of a Dakota study, from version 4 to 6.2x, by block.

`a|b` gives the keyword `a` and its other name `b`. A keyword under "" belongs to the block itself; any other to its
group, such as the bounds of `continuous_design`. Those of a method and of a model are too many to list, so only the
ones that bear on the problem are here.
"""

_TABLE_FORMAT = "annotated custom_annotated freeform header eval_id interface_id exp_id"
_LINEAR = """
    linear_inequality_constraint_matrix linear_inequality_lower_bounds linear_inequality_upper_bounds
    linear_inequality_scale_types linear_inequality_scales linear_equality_constraint_matrix linear_equality_targets
    linear_equality_scale_types linear_equality_scales
"""
_SET = "elements_per_variable|num_set_values elements|set_values categorical adjacency_matrix descriptors"
_POINTERS = """
    method_pointer|opt_method_pointer method_pointer_list|method_list global_method_pointer local_method_pointer
    method_name|opt_method_name method_name_list global_method_name local_method_name
    model_pointer|opt_model_pointer model_pointer_list global_model_pointer local_model_pointer
"""


def _with_old_names(prefix: str, keywords: str) -> str:
    return " ".join(f"{keyword}|{prefix}_{keyword}" for keyword in keywords.split())


def _primary(ending: str) -> str:
    stems = ("primary", "objective_function", "calibration_term", "least_squares_term")
    return "|".join(f"{stem}_{ending}" for stem in stems)


SET_TYPES = ("integer", "string", "real")
BLOCKS: dict[str, dict[str, str]] = {
    "environment": {
        "": f"""
            tabular_data|tabular_graphics_data tabular_data_file|tabular_graphics_file {_TABLE_FORMAT} output_file
            error_file read_restart stop_restart write_restart output_precision results_output results_output_file text
            hdf5 model_selection interface_selection top_method all_methods all none simulation graphics check
            top_method_pointer|method_pointer single_method iterator_servers iterator_scheduling
            iterator_self_scheduling iterator_static_scheduling hybrid|multi_level multi_start pareto_set
            sequential|uncoupled embedded|coupled collaborative method_pointer_list|method_list opt_method_pointer
            global_method_pointer local_method_pointer local_search_probability num_solutions_transferred random_starts
            random_weight_sets seed starting_points weight_sets|multi_objective_weight_sets surrogate_based_opt
        """,
        **dict.fromkeys(("pre_run", "run", "post_run"), f"input output {_TABLE_FORMAT}"),
    },
    "method": {
        "": f"""
            id_method {_POINTERS} {_LINEAR} max_function_evaluations seed constraint_tolerance scaling starting_points
            solution_target|solution_accuracy initial_delta variable_tolerance|threshold_delta contraction_factor
            blocking random_starts random_weight_sets weight_sets|multi_objective_weight_sets max_iterations
            samples|initial_samples sample_type lhs low_discrepancy fixed_seed grid oas oa_lhs box_behnken
            central_composite partitions list_of_points step_vector final_point num_steps
            steps_per_variable|deltas_per_variable variance_based_decomp refinement_samples wilks d_optimal backfill
            convergence_tolerance population_size flat_file import_build_points_file|import_points_file
        """
    },
    "model": {
        "": """
            id_model single|simulation nested surrogate|layered active_subspace|subspace adapted_basis random_field
            variables_pointer interface_pointer responses_pointer solution_level_control
        """
    },
    "variables": {
        "": f"id_variables active all design state uncertain aleatory epistemic mixed relaxed {_LINEAR}",
        "continuous_design": _with_old_names(
            "cdv", "initial_point lower_bounds upper_bounds scale_types scales descriptors"
        ),
        "discrete_design_range|discrete_design": _with_old_names(
            "ddv", "initial_point lower_bounds upper_bounds descriptors"
        ),
        "uniform_uncertain": _with_old_names("uuv", "initial_point lower_bounds upper_bounds descriptors"),
        "loguniform_uncertain": _with_old_names("luuv", "initial_point lower_bounds upper_bounds descriptors"),
        "continuous_state": _with_old_names("csv", "initial_state lower_bounds upper_bounds descriptors"),
        "discrete_state_range|discrete_state": _with_old_names(
            "dsv", "initial_state lower_bounds upper_bounds descriptors"
        ),
        **{f"discrete_design_set_{kind}": f"{_SET} initial_point" for kind in SET_TYPES},
        **{f"discrete_state_set_{kind}": f"{_SET} initial_state" for kind in SET_TYPES},
    },
    "interface": {
        "": """
            id_interface application analysis_drivers input_filter output_filter system fork direct plugin matlab python
            legacy_python scilab grid algebraic_mappings parameters_file results_file parameters_format
            results_format standard aprepro|dprepro json_format|json labeled file_tag file_save work_directory named
            directory_tag|dir_tag directory_save|dir_save link_files copy_files template_directory template_files
            copy replace allow_existing_results verbatim analysis_components failure_capture abort retry recover
            continuation
            deactivate active_set_vector evaluation_cache strict_cache_equality cache_tolerance restart_file batch size
            asynchronous evaluation_concurrency analysis_concurrency local_evaluation_scheduling evaluation_scheduling
            analysis_scheduling dynamic static dedicated|master peer evaluation_servers analysis_servers
            processors_per_evaluation processors_per_analysis evaluation_self_scheduling evaluation_static_scheduling
            local_evaluation_self_scheduling local_evaluation_static_scheduling analysis_self_scheduling
            analysis_static_scheduling library_path numpy
        """
    },
    "responses": {
        "": f"""
            id_responses descriptors|response_descriptors metadata
            objective_functions|num_objective_functions scalar_objectives|num_scalar_objectives sense
            calibration_terms|least_squares_terms|num_least_squares_terms scalar_calibration_terms
            response_functions|num_response_functions scalar_responses|num_scalar_responses
            field_objectives|num_field_objectives field_calibration_terms field_responses|num_field_responses lengths
            num_coordinates_per_field read_field_coordinates interpolate
            {_primary("scale_types")} {_primary("scales")}
            weights|multi_objective_weights|calibration_weights|least_squares_weights
            calibration_data data_directory scalar_data_file calibration_data_file|least_squares_data_file
            {_TABLE_FORMAT}
            num_experiments num_config_variables experiment_variance_type|variance_type num_std_deviations
            simulation_variance no_gradients analytic_gradients mixed_gradients numerical_gradients
            id_numerical_gradients id_analytic_gradients method_source dakota vendor ignore_bounds relative absolute
            bounds interval_type forward central fd_step_size fd_gradient_step_size fd_hessian_step_size no_hessians
            numerical_hessians quasi_hessians analytic_hessians mixed_hessians bfgs damped sr1 id_numerical_hessians
            id_quasi_hessians id_analytic_hessians
        """,
        "nonlinear_inequality_constraints|num_nonlinear_inequality_constraints": _with_old_names(
            "nonlinear_inequality", "lower_bounds upper_bounds scale_types scales"
        ),
        "nonlinear_equality_constraints|num_nonlinear_equality_constraints": _with_old_names(
            "nonlinear_equality", "targets scale_types scales"
        ),
    },
}
OPEN_ENDED = ("method", "model")
OLD_BLOCKS = {"strategy": "environment"}

# Each of these belongs to one method. Under another, a word that begins it is a keyword of that method's own.
OF_ONE_METHOD = {
    "sampling": ("random",),
    "dace": ("random",),
    "multi_start": ("random_starts", "starting_points"),
    "pareto_set": ("random_weight_sets", "weight_sets"),
}
GENETIC_METHODS = ("soga", "moga", "coliny_ea")  # An iteration of these is a generation.
# A method's own keywords that can end its search.
STOPPING_RULES = """
    convergence_type metric_tracker best_fitness_tracker average_fitness_tracker percent_change num_generations
    x_conv_tol absolute_conv_tol singular_conv_tol false_conv_tol gradient_tolerance variable_tolerance threshold_delta
    min_boxsize_limit volume_boxsize_limit function_precision
""".split()  # noqa: SIM905

# Methods that gopt has itself.
OWN_METHODS = {
    **dict.fromkeys(("asynch_pattern_search", "coliny_apps"), "APPS"),
    **dict.fromkeys(("ncsu_direct", "coliny_direct", "genie_direct"), "DIRECT"),
}
PARETO_METHODS = ("moga", "pareto_set")
META_METHODS = ("hybrid", "multi_start", "pareto_set", "branch_and_bound")  # They run other methods.
OTHER_OPTIMISERS = """
    dot dot_frcg dot_mmfd dot_bfgs dot_slp dot_sqp conmin conmin_frcg conmin_mfd dl_solver npsol_sqp nlssol_sqp
    optpp_cg optpp_q_newton optpp_fd_newton optpp_g_newton optpp_newton optpp_pds rol mesh_adaptive_search nowpac soga
    coliny_pattern_search coliny_solis_wets coliny_cobyla coliny_ea coliny_beta nl2sol nonlinear_cg genie_opt_darts
    nlpql_sqp efficient_global sgopt_pattern_search sgopt_pga_real sgopt_pga_int sgopt_solis_wets
""".split()  # noqa: SIM905
PARAMETER_STUDIES = tuple(f"{kind}_parameter_study" for kind in ("vector", "list", "centered"))  # They ignore bounds.
SAMPLES = (*PARAMETER_STUDIES, "multidim_parameter_study", "sampling", "dace", "fsu_cvt", "fsu_quasi_mc")
# What each of the others does, and gopt does not.
OTHER_METHODS = {
    name: what
    for what, names in {
        "such study": "richardson_extrap import_points psuade_moat",
        "Bayesian calibration": "bayes_calibration",
        "way to call a method of the user's own": "external_python demo_tpl",
        "surrogate models of Dakota's; Auto makes its own": "surrogate_based_local surrogate_based_global",
        "uncertainty studies": """polynomial_chaos stoch_collocation function_train surrogate_based_uq snowpac
            multifidelity_function_train multilevel_function_train multifidelity_polynomial_chaos
            multilevel_polynomial_chaos multifidelity_stoch_collocation multilevel_sampling multilevel_mc mlmc
            multifidelity_sampling multifidelity_mc mfmc multilevel_multifidelity_sampling multilevel_multifidelity_mc
            mlmfmc approximate_control_variate acv_sampling multilevel_blue importance_sampling gpais
            gaussian_process_adaptive_importance_sampling adaptive_sampling pof_darts rkd_darts global_evidence
            global_interval_est local_evidence local_interval_est local_reliability global_reliability reliability
            evidence""",
    }.items()
    for name in names.split()
}
