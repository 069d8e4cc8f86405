"""A steady camera on ticks that arrive one by one."""

from graspopt._inputs import Array
from graspopt.grasp import Grip
from graspopt.viz import framing, grips
from graspopt.viz.frame import Frame, read
from graspopt.viz.solids import ModelCache
from graspopt.viz.tick import AnyTick

_RESIZE = 3.0  # a grasp this much larger or smaller than the one in view gets a new view
_SHORTEST, _LONGEST = 0.2, 1.5  # arrows are rescaled once they leave these shares of their size


class Live:
    """Reads ticks, and changes the view or the arrows' scale only when they stop fitting."""

    def __init__(self) -> None:
        self._models = ModelCache()
        self._camera: framing.Camera | None = None
        self._scene: object = None

    def advance(self, tick: AnyTick) -> tuple[Frame, framing.View, Array]:
        """The frame, its view, and the camera's target."""
        solution, shape, measured = tick
        if isinstance(solution, Grip):
            (frame,) = grips.frames_of(solution, shape, self._models, worst_only=True)
        else:
            frame = read(solution, shape, measured, self._models)
        scale, camera = framing.force_scale([frame]), self._camera
        touches = bool(frame.contacts.names)
        scene = (frame.planar, frame.hand.model, frame.held.model, touches)
        if camera is None or (touches and not self._fits(frame, camera.view, scene)):
            camera = self._camera = framing.Camera(framing.view_of(frame, scale), frame)
            self._scene = scene
        loaded = frame.load[:3].any() or (frame.solution.ok and frame.contacts.forces.any())
        if loaded and not _SHORTEST < camera.view.per_newton / scale < _LONGEST:
            camera.view = camera.view._replace(per_newton=scale)
        return frame, camera.view, camera.target(frame)

    def _fits(self, frame: Frame, view: framing.View, scene: object) -> bool:
        return scene == self._scene and 1 / _RESIZE < framing.focus(frame)[1] / view.reach < _RESIZE
