"""Find walls and ceilings, so that what touches them is clustered apart."""
