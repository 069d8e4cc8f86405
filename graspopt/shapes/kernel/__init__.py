"""Compiled geometry of triangles. The steps allocate nothing, so any kernel may call them."""
