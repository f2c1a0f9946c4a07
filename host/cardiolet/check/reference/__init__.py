"""Each firmware stage again, written from its definition, to check the firmware against.

Nothing here imports the firmware's code, and no score comes from here.
"""
