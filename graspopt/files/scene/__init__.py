"""Scenes: a grasp, its hand, its object and its loads, in YAML or JSON."""
