"""One randomizer per file, found by its `name`."""
