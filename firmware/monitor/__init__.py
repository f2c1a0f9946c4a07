"""The monitor's stages. `pipeline` alone wires them together."""
