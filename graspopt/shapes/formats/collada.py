"""COLLADA. Its unit is applied. Its up axis is not, as in ROS and pinocchio."""

import functools
import math
from collections.abc import Iterator
from pathlib import Path
from urllib.parse import unquote
from xml.etree.ElementTree import Element, TreeBuilder

import numpy as np

from graspopt._inputs import Array
from graspopt.shapes.formats.model import Model, as_indices, assemble, check_count, compact, joined
from graspopt.shapes.formats.polygons import cut_ears, fans, strip, triangulate
from graspopt.shapes.formats.text import numbers, parse_xml
from graspopt.shapes.triangles import Indices

_MOST_TAGS = 2_000_000
_SURFACES = ("triangles", "polylist", "polygons", "trifans", "tristrips")
_TRANSFORMS = {"matrix": 16, "translate": 3, "rotate": 4, "scale": 3, "lookat": 9}


def read(content: bytes, _file: Path) -> Model:
    """The geometry that the scene's nodes place, or all of it in a file without a scene."""
    builder = TreeBuilder()
    parse_xml(
        content,
        _MOST_TAGS,
        lambda tag, attributes: builder.start(tag.rpartition(":")[2], attributes),
        lambda tag: builder.end(tag.rpartition(":")[2]),
        builder.data,
    )
    root = builder.close()
    if root.tag != "COLLADA":
        raise ValueError(f"its root is <{root.tag:.80}>; expected <COLLADA>")
    document = _Document(root)
    chosen = root.find("scene/instance_visual_scene")
    scene = root.find("library_visual_scenes/visual_scene")
    if chosen is not None:
        scene = document.target(chosen.get("url", ""), "visual_scene")
    if scene is None:
        model = joined(map(document.body, root.iterfind("library_geometries/geometry")))
    else:
        model = assemble([scene], document.expand)
    return model._replace(unit=document.units[root])


class _Document:
    """The elements by their ids, and the unit in force at each, which an <asset> may change."""

    def __init__(self, root: Element) -> None:
        self.units = {root: _unit(root, 1.0)}
        self._named: dict[tuple[str, str], Element] = {}
        for parent in root.iter():
            self._named.setdefault((parent.tag, parent.get("id", "")), parent)
            for child in parent:
                self.units[child] = _unit(child, self.units[parent])
        self.body = functools.cache(self._body)
        self.expand = functools.cache(self._expand)

    def target(self, url: str, tag: str, near: Element | None = None) -> Element:
        """The element that a URL names. Exporters repeat ids, so one in `near` comes first."""
        name = url.removeprefix("#")
        for element in () if near is None else near.iter(tag):
            if element.get("id") == name:
                return element
        for key in ((tag, name), (tag, unquote(name))):
            if key in self._named:
                return self._named[key]
        raise ValueError(f"it names the <{tag}> {url!r:.80}, which is not in the file")

    def _expand(self, node: Element) -> tuple[Array, list[Model], list[Element]]:
        matrix, bodies, children = np.eye(4), [], []
        for child in node:
            if child.tag in _TRANSFORMS:
                matrix = matrix @ _transform(child, self.units[node])
            elif child.tag == "node":
                children.append(child)
            elif child.tag == "instance_node":
                children.append(self.target(child.get("url", ""), "node"))
            elif child.tag == "instance_geometry":
                bodies.append(self.body(self.target(child.get("url", ""), "geometry")))
            elif child.tag in ("skew", "instance_controller"):
                raise ValueError(
                    f"a node has <{child.tag}>, which is not read; export it with its modifiers "
                    "and transforms applied"
                )
        return matrix, bodies, children

    def _body(self, geometry: Element) -> Model:
        if geometry.find("brep") is not None:
            raise ValueError("it has a <brep>, which is not read; export it as polygons")
        points = functools.cache(lambda url: self._positions(url, geometry))
        return joined(
            compact(_surface(part, points(_input(part, "VERTEX").get("source", ""))))
            for part in geometry.iterfind("mesh/*")
            if part.tag in _SURFACES and (part.find("p") is not None or part.find("ph") is not None)
        )

    def _positions(self, url: str, geometry: Element) -> Array:
        position = _input(self.target(url, "vertices", geometry), "POSITION")
        source = self.target(position.get("source", ""), "source", geometry)
        accessor = source.find("technique_common/accessor")
        if accessor is None:
            accessor = Element("accessor", stride="3")
        array = source.find("float_array")
        if array is None:
            array = self.target(accessor.get("source", ""), "float_array")
        values = numbers(array.text)[max(int(accessor.get("offset", 0)), 0) :]
        named = [i for i, param in enumerate(accessor.iterfind("param")) if param.get("name")]
        columns, stride = (named or [0, 1, 2])[:3], int(accessor.get("stride", 3))
        if len(columns) < 3 or stride <= columns[-1]:
            raise ValueError(f"the positions {url!r:.80} do not have three coordinates")
        starts = np.arange(0, len(values) - columns[-1], stride)
        return np.asarray(values[starts[:, None] + columns] * self.units[source])


def _unit(element: Element, inherited: float) -> float:
    unit = element.find("asset/unit") if len(element) else None
    if unit is None:
        return inherited
    metres = numbers(unit.get("meter", "1").replace(",", "."))
    if len(metres) != 1 or not 0 < metres[0] < math.inf:
        raise ValueError(f"its unit is {unit.get('meter')!r:.80} m; expected a number above 0")
    return float(metres[0])


def _input(element: Element, semantic: str) -> Element:
    for each in element.iterfind("input"):
        if each.get("semantic") == semantic:
            return each
    raise ValueError(f"a <{element.tag}> has no {semantic} input")


def _transform(element: Element, unit: float) -> Array:
    from scipy.spatial.transform import Rotation

    values, matrix = numbers(element.text), np.eye(4)
    if len(values) != _TRANSFORMS[element.tag]:
        raise ValueError(
            f"a <{element.tag}> has {len(values)} numbers; expected {_TRANSFORMS[element.tag]}"
        )
    if element.tag == "matrix":
        matrix[:3] = values[:12].reshape(3, 4)
    elif element.tag == "translate":
        matrix[:3, 3] = values
    elif element.tag == "scale":
        matrix[:3, :3] = np.diag(values)
    elif element.tag == "lookat":
        eye, target, up = values.reshape(3, 3)
        right = np.cross(up, eye - target)
        axes = np.column_stack([right, np.cross(eye - target, right), eye - target])
        matrix[:3] = np.column_stack([axes / np.linalg.norm(axes, axis=0), eye])
    elif length := np.linalg.norm(values[:3]):
        turn = values[:3] / length * math.radians(values[3])
        matrix[:3, :3] = Rotation.from_rotvec(turn).as_matrix()
    matrix[:3, 3] *= unit
    return matrix


def _surface(part: Element, vertices: Array) -> Model:
    """The faces of one element, whose lists hold an index for each input at each corner."""
    width = 1 + max(int(each.get("offset", 0)) for each in part.iterfind("input"))
    column = int(_input(part, "VERTEX").get("offset", 0))

    def corners(element: Element) -> Indices:
        values = numbers(element.text)
        if column < 0 or len(values) % width:
            raise ValueError(f"a <{part.tag}> has {len(values):,} indices, not {width} a corner")
        return as_indices(values[column::width], len(vertices))

    lists = [corners(each) for each in part.iterfind("p")]
    empty = np.empty((0, 3), np.int64)
    if part.tag in ("trifans", "tristrips"):
        check_count(sum(len(each) - 2 for each in lists))
        cut = (fans(each[None]) if part.tag == "trifans" else strip(each) for each in lists)
        return Model(vertices, np.concatenate([empty, *cut]))
    indices = np.concatenate([empty[:, 0], *lists])
    if part.tag == "polygons":
        counts = np.array([len(each) for each in lists])
    elif part.tag == "polylist":
        counts = numbers(part.findtext("vcount"))
    else:
        counts = np.full(len(indices) // 3, 3)

    def pierced() -> Iterator[Indices]:
        for polygon in part.iterfind("ph"):
            rings = [corners(ring) for tag in "ph" for ring in polygon.iterfind(tag)]
            yield cut_ears(vertices, rings)

    return Model(vertices, np.concatenate([triangulate(vertices, indices, counts), *pierced()]))
