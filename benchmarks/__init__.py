"""Long checks: speed against a yardstick, and results against reference values."""
