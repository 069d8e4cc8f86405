"""Pictures of grasps: one page, a live view, a replay, a table and a plot."""

from graspopt.viz.cell import inline
from graspopt.viz.discs import plot_friction
from graspopt.viz.page import save
from graspopt.viz.recorder import Recorder
from graspopt.viz.text import table
from graspopt.viz.viewer import Viewer

__all__ = ["Recorder", "Viewer", "inline", "plot_friction", "save", "table"]
