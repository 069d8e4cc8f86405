"""Grips: one fixed command under which a hand holds every load of a set.

Contacts and servos are linear springs. A load then changes the forces by a known amount, which
leaves the forces under no load, the *squeeze*, as the only unknown.
"""
