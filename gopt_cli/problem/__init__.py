"""The one model of a problem: named variables, named results, and the formulas from results to goals and limits."""
