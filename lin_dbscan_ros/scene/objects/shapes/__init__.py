"""Mend clusters by the known shapes of people and vehicles."""
