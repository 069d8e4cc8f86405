"""Solving with some of the methods only."""

import numpy as np

import graspopt as go
from graspopt.grasp.grasp import problem_of
from graspopt.grasp.problem.objectives import NAMES
from graspopt.grasp.solve import attempts, driver


def solve_with(methods, grasp, load, goal, alone=True):
    """Make only those of the usual attempts that are by these methods."""
    problem = problem_of(grasp)
    table = attempts.plan(problem.form, NAMES[goal], 1e-8, alone, warm=True).first
    kept = [True, *(attempts.Attempt(*row).method in methods for row in table[1:])]
    record, code = driver.solve_one(problem, np.array(load, float), attempts.Plan(table[kept], ()))
    return go.Solution(grasp, record, code, goal)
