"""Each beat's signal-to-noise ratio, and the gate that later stages consult."""
