"""How hard each finger must press to hold an object, or why it can't."""
