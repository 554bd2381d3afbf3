"""The places where a terrain is most likely wrong.

`cells` bins a block's points, `features` describes each cell, `suspicion` turns that into the
chance of a blunder, `places` groups the cells, and `search` leads a whole cloud through them.
"""
