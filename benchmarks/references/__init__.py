"""Reference figures, a module for each topic. Each has `figures(replicates)`."""
