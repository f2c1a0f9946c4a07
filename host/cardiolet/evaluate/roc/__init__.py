"""Detection curves of QRS detectors in noise."""
