"""The compiled search. All is in the object's own frame, and lengths are shares of a finger's."""
