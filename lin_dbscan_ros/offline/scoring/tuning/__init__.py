"""The automatic search for parameters that the paper proposes, with true labels or without."""
