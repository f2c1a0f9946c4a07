"""A simulated patient whose every beat is known.

>>> patient = simulate("sinus:20,rate=60,variability=0+asystole:10")
>>> patient.recording.seconds, len(patient.truth.beats)
(30.0, 20)
"""

from cardiolet.sim.patient.heart import Beat
from cardiolet.sim.patient.patients import SCENARIOS, LivePatient, Patient, Truth, simulate
from cardiolet.sim.patient.scenario import Episode

__all__ = ["SCENARIOS", "Beat", "Episode", "LivePatient", "Patient", "Truth", "simulate"]
