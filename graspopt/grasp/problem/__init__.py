"""The definition of the grasp problem: contacts, rows and an objective."""
