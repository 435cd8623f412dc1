"""Reading users' data files, and writing files that spreadsheets open safely."""
