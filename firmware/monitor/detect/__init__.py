"""Find QRS complexes among the morphs (thesis 5.4).

`lead_detector` scores each lead's candidates by what `qrs_features` and `matched` measure;
`search` weighs the leads against each other and decides in the light of the rhythm.
"""
