"""The report: one HTML file that needs no network. Python writes its text and data, and its scripts draw the charts."""
