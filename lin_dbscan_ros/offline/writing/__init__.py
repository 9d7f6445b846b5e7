"""Write results to files and bags."""
