"""Solving a problem. `driver` is the way in.

Compiled code puts a contact in each vector lane for one grasp, and a grasp in each for a batch.
"""
