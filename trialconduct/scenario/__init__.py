"""The scenario file: loading, overrides, checks and error messages."""
