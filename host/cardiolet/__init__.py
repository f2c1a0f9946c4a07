"""Simulate, check and talk to the Cardiolet ECG monitor. Not a certified medical device."""
