"""How good a grasp is, and how to make it better."""

from graspopt.quality.capacity import max_load, max_load_batch
from graspopt.quality.closure import Closure, ClosureBatch, force_closure, force_closure_batch
from graspopt.quality.demands import TaskForce, min_friction, task_force
from graspopt.quality.gradients import Gradient, gradient
from graspopt.quality.grasp_map import isotropy, min_singular_value
from graspopt.quality.sampling import Robustness, robustness
from graspopt.quality.sensitivity import force_jacobian
from graspopt.quality.wrench_space import Epsilon, Volume, epsilon, min_weight, volume

__all__ = [
    "Closure",
    "ClosureBatch",
    "Epsilon",
    "Gradient",
    "Robustness",
    "TaskForce",
    "Volume",
    "epsilon",
    "force_closure",
    "force_closure_batch",
    "force_jacobian",
    "gradient",
    "isotropy",
    "max_load",
    "max_load_batch",
    "min_friction",
    "min_singular_value",
    "min_weight",
    "robustness",
    "task_force",
    "volume",
]
