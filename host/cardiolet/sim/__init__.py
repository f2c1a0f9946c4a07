"""The hardware and the patient, simulated, around the real firmware."""
