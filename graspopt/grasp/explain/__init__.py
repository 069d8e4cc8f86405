"""Why a solution is what it is, as masks and in words."""
