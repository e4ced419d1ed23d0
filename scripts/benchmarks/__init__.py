"""One module a benchmark. Each has `measure(quick)`, which yields blocks of Markdown."""
