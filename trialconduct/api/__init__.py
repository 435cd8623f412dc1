"""The commands' Python twins, and what they return."""
