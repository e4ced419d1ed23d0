"""Dakota's files: studies, the parameters and results files of a driver, calibration data, and the tabular file."""
