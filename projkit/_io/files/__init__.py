"""Reading and writing files, and their binary formats."""
