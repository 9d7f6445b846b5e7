"""Score results, and search for good parameters."""
