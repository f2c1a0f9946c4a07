"""Rebuild the small models in the firmware from the records that may be fitted to."""
