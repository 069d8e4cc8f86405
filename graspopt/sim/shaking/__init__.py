"""Trying a grip in MuJoCo. Nothing here asks the force model: a grip gives only its command."""
