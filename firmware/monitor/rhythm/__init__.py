"""From beats and waveforms to the heart rate and the rhythm's conditions."""
