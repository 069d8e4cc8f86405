"""Contact tables, scenes and batches on disk."""

from graspopt.files.batch.reading import load_batch
from graspopt.files.forces import save_forces
from graspopt.files.scene.reading import load_scene
from graspopt.files.scene.scene import Scene
from graspopt.files.scene.writing import save_scene
from graspopt.files.table.reading import load_table

__all__ = ["Scene", "load_batch", "load_scene", "load_table", "save_forces", "save_scene"]
