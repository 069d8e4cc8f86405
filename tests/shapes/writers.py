"""Mesh files, written by each format's definition. A body is its vertices and its polygons."""

import base64
import io
import json
import struct
import zipfile

import numpy as np

QUADS = [(0, 1, 3, 2), (4, 6, 7, 5), (0, 4, 5, 1), (2, 3, 7, 6), (0, 2, 6, 4), (1, 5, 7, 3)]
CUBE = np.array([(x, y, z) for x in (0, 1) for y in (0, 1) for z in (0, 1)], float), QUADS


def prism(outline, height=1.0):
    """Of an anticlockwise outline, whose two caps are single polygons."""
    n = len(outline)
    vertices = np.array([(x, y, z) for z in (0, height) for x, y in outline], float)
    walls = [(i, (i + 1) % n, (i + 1) % n + n, i + n) for i in range(n)]
    return vertices, [tuple(range(n))[::-1], tuple(range(n, 2 * n)), *walls]


def fanned(polygons):
    return [(p[0], p[i], p[i + 1]) for p in polygons for i in range(1, len(p) - 1)]


def words(values):
    return " ".join(map(str, np.ravel(values).tolist()))


def obj(vertices, polygons):
    lines = [f"v {words(v)}" for v in vertices] + [f"f {words(np.add(p, 1))}" for p in polygons]
    return "\n".join(lines).encode()


def off(vertices, polygons):
    lines = ["OFF", f"{len(vertices)} {len(polygons)} 0", *map(words, vertices)]
    return "\n".join(lines + [f"{len(p)} {words(p)} 255 0 0" for p in polygons]).encode()


def ply(vertices, polygons, order="<"):
    """With properties and an element that a reader must step over. No order means text."""
    kind = {"<": "binary_little_endian", ">": "binary_big_endian", "": "ascii"}[order]
    header = f"""ply\nformat {kind} 1.0\ncomment end_header comes later
element vertex {len(vertices)}\nproperty uchar red\nproperty double z\nproperty double x
property double y\nelement camera 1\nproperty list uchar float view
element face {len(polygons)}\nproperty short flags\nproperty list uchar int vertex_indices
property list ushort float texcoord\nend_header\n"""
    rows = [("B3d", 7, z, x, y) for x, y, z in vertices.tolist()] + [("B2f", 2, 0.5, 0.5)]
    rows += [(f"hB{len(p)}iHf", -1, len(p), *p, 1, 0.5) for p in polygons]
    if not order:
        return (header + "\n".join(" ".join(map(str, row[1:])) for row in rows)).encode()
    return header.encode() + b"".join(struct.pack(order + row[0], *row[1:]) for row in rows)


def stl(vertices, polygons):
    facets = [struct.pack("<12x9f2x", *vertices[list(f)].ravel()) for f in fanned(polygons)]
    return b"solid, with no facet".ljust(80) + struct.pack("<I", len(facets)) + b"".join(facets)


def stl_text(vertices, polygons):
    loops = ("".join(f"vertex {words(v)}\n" for v in vertices[list(p)]) for p in polygons)
    facets = "".join(f"facet normal 0 0 0\nouter loop\n{x}endloop\nendfacet\n" for x in loops)
    return f"solid vertex 1\n{facets}endsolid vertex 1\n".encode()


def dae(vertices, polygons, unit=1, nodes=None, library="", surface=None):
    inputs = (
        '<input semantic="NORMAL" offset="0"/><input semantic="VERTEX" source="#v" offset="1"/>'
    )
    counts, corners = words([len(p) for p in polygons]), [(9, i) for p in polygons for i in p]
    surface = surface or f"<polylist>@<vcount>{counts}</vcount><p>{words(corners)}</p></polylist>"
    return f"""<?xml version="1.0"?><COLLADA xmlns="http://www.collada.org/2005/11/COLLADASchema">
<asset><unit meter="{unit}"/><up_axis>Y_UP</up_axis></asset><library_nodes>{library}</library_nodes>
<library_geometries><geometry id="g"><mesh><source id="p"><float_array id="a">{words(vertices)}
</float_array><technique_common><accessor source="#a" stride="3"/></technique_common></source>
<vertices id="v"><input semantic="POSITION" source="#p"/></vertices>{surface.replace("@", inputs)}
</mesh></geometry></library_geometries><library_visual_scenes><visual_scene id="other"/>
<visual_scene id="s">{nodes or '<node><instance_geometry url="#g"/></node>'}</visual_scene>
</library_visual_scenes><scene><instance_visual_scene url="#s"/></scene></COLLADA>""".encode()


def gltf_parts(vertices, polygons):
    """The JSON and the buffer, in which each position is followed by a float to step over."""
    positions = np.pad(vertices, ((0, 0), (0, 1))).astype("<f4").tobytes()
    indices = np.array(fanned(polygons), "<u2")
    top = {
        "asset": {"version": "2.0"},
        "scene": 1,
        "scenes": [{}, {"nodes": [0]}],
        "nodes": [{"mesh": 0}],
        "meshes": [{"primitives": [{"attributes": {"POSITION": 0}, "indices": 1}]}],
        "accessors": [
            {"bufferView": 0, "componentType": 5126, "count": len(vertices), "type": "VEC3"},
            {"bufferView": 1, "componentType": 5123, "count": indices.size, "type": "SCALAR"},
        ],
        "bufferViews": [
            {"buffer": 0, "byteLength": len(positions), "byteStride": 16},
            {"buffer": 0, "byteOffset": len(positions), "byteLength": indices.nbytes},
        ],
        "buffers": [{"byteLength": len(positions) + indices.nbytes}],
    }
    return top, positions + indices.tobytes()


def gltf(vertices, polygons, **changes):
    top, data = gltf_parts(vertices, polygons)
    top["buffers"][0]["uri"] = "data:;base64," + base64.b64encode(data).decode()
    return json.dumps(top | changes).encode()


def glb(vertices, polygons, **changes):
    top, data = gltf_parts(vertices, polygons)
    text = json.dumps(top | changes).encode()
    text, data = text + b" " * (-len(text) % 4), data + bytes(-len(data) % 4)
    chunks = struct.pack("<I4s", len(text), b"JSON") + text
    chunks += struct.pack("<I4s", len(data), b"BIN") + data
    return struct.pack("<4sII", b"glTF", 2, 12 + len(chunks)) + chunks


def model_part(vertices, polygons, unit="meter", objects="", items='<item objectid="1"/>'):
    points = "".join('<vertex x="{}" y="{}" z="{}"/>'.format(*v) for v in vertices.tolist())
    faces = "".join('<triangle v1="{}" v2="{}" v3="{}"/>'.format(*f) for f in fanned(polygons))
    return f"""<model {f'unit="{unit}"' if unit else ""}><resources><object id="1"><mesh>
<vertices>{points}</vertices><triangles>{faces}</triangles></mesh></object>{objects}</resources>
<build>{items}</build></model>""".encode()


def package(root, more=(), method=zipfile.ZIP_DEFLATED):
    rels = '<Relationships><Relationship Target="/3D/a.model" Type="x/3dmodel"/></Relationships>'
    with zipfile.ZipFile(stream := io.BytesIO(), "w") as archive:
        for name, content in {"_rels/.rels": rels, "3D/A.model": root, **dict(more)}.items():
            archive.writestr(zipfile.ZipInfo(name), content, method, 1)
    return stream.getvalue()


WITH_POLYGONS = {
    "obj": obj,
    "off": off,
    "ply": ply,
    "big.ply": lambda *body: ply(*body, ">"),
    "text.ply": lambda *body: ply(*body, ""),
    "text.stl": stl_text,
    "dae": dae,
}
ALL = WITH_POLYGONS | {
    "stl": stl,
    "gltf": gltf,
    "glb": glb,
    "3mf": lambda *body: package(model_part(*body)),
}
