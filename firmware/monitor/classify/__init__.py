"""Label beats by their shape and timing (thesis chapters 6 and 7).

`shape` measures a complex, `clusters` clusters the shapes and `timing` predicts the next interval.
`features` turns what one lead shows into features, and `labeller` decides.
"""
