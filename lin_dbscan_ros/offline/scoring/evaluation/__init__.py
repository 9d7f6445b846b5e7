"""Score what the pipeline makes of frames and tables, with true labels or without."""
