"""The compiled primal-dual method, on programs in block form. Internal to graspopt.

`workspace` describes the form, and `method` has the main loop. `blocks.solve_blocks` is the way
in from Python, for one program of floats; compiled callers fill a workspace themselves.
"""
