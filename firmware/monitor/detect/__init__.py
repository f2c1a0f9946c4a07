"""Find QRS complexes among the morphs (thesis 5.4).

`evidence` scores each lead's candidates by their looks, helped by `matched`; `search` weighs
the leads against each other and decides in the light of the rhythm.
"""
