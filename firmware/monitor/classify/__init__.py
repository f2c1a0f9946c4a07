"""Label beats by their shape and timing (thesis chapters 6 and 7).

`shape` measures a complex, `clusters` groups the shapes and `timing` predicts the next interval.
`features` describes what one lead shows, and `labeller` decides, with `atrial_run`.
"""
