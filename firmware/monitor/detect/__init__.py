"""Find QRS complexes among the morphs (thesis 5.4).

`evidence` scores each lead's candidates by what `survey` and `matched` measure; `search` weighs
the leads against each other and decides in the light of the rhythm.
"""
