"""Results, traces and scenarios put into words and tables."""
