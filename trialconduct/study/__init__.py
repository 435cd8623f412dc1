"""Many replicates: workers, summaries and saved runs."""
