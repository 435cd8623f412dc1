"""A run's charts. Each shows its Monte Carlo error."""
