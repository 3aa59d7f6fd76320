"""Reading and writing files: text, circuits and versioned records."""
