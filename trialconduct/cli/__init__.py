"""The command line: parse arguments, then call the library."""
