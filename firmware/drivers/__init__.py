"""Drivers are given their bus and pins, and import no stage."""
