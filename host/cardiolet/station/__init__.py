"""The monitor as seen from a computer: the live page, reports, captures, HL7 and LSL."""
