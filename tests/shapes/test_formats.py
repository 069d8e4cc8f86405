import json
import re
import struct
import warnings
import zipfile

import numpy as np
import pytest
import trimesh
from hypothesis import given, settings
from hypothesis import strategies as st

from graspopt.errors import GraspWarning, InputError
from graspopt.shapes import Mesh
from tests.shapes import writers
from tests.shapes.writers import CUBE, QUADS, words

pytestmark = pytest.mark.filterwarnings("error")
U = [(0, 0), (0.6, 0), (0.6, 0.4), (0.5, 0.4), (0.5, 0.1), (0.1, 0.1), (0.1, 0.4), (0, 0.4)]
PLACED = '<instance_geometry url="#g"/>'


@pytest.fixture
def read(tmp_path):
    def from_bytes(suffix, content, **options):
        (path := tmp_path / f"mesh.{suffix}").write_bytes(content)
        return Mesh.from_file(path, **options)

    return from_bytes


def area(mesh):
    return trimesh.Trimesh(mesh.vertices, mesh.faces, process=False).area


@pytest.mark.parametrize("kind", writers.ALL)
def test_every_format_gives_a_pyramid_of_mixed_faces(kind, read):
    corners = np.array([(0, 0, 0), (2, 0, 0), (2, 1, 0), (0, 1, 0), (0, 0, 1.5), (9, 9, 9)])
    faces = [(0, 1, 4), (3, 2, 1, 0), (1, 2, 4), (2, 3, 4), (3, 0, 4)]
    mesh = read(kind.upper(), writers.ALL[kind](corners, faces))
    assert mesh.volume == pytest.approx(1)
    assert mesh.center_of_mass == pytest.approx([0.75, 0.375, 0.375])
    assert mesh.vertices.max() == 2


@pytest.mark.parametrize("kind", ["stl", "obj", "ply", "off", "glb"])
def test_what_trimesh_writes_is_read(kind, read):
    torus = trimesh.creation.torus(0.5, 0.2, 12, 8)
    content = torus.export(file_type=kind)
    mesh = read(kind, content.encode() if isinstance(content, str) else content)
    assert mesh.volume == pytest.approx(torus.volume, rel=1e-6)


@pytest.mark.parametrize("start", range(len(U)))
def test_no_triangle_spans_a_notch(start, read):
    mesh = read("obj", writers.obj(*writers.prism(U[start:] + U[:start], 0.2)))
    assert mesh.signed_distance([0.3, 0.3, 0.2]) == pytest.approx(0.2)
    assert area(mesh) == pytest.approx(2 * 0.12 + 2.6 * 0.2)


@pytest.mark.parametrize("kind", writers.WITH_POLYGONS)
@pytest.mark.parametrize("seed", range(6))
def test_a_random_concave_prism_has_the_area_of_its_outline(kind, seed, read):
    rng = np.random.default_rng(seed)
    count = (4, 5, 7, 12, 30, 80)[seed]
    angles = (np.arange(count) + rng.uniform(0, 0.9, count)) * 2 * np.pi / count
    x, y = rng.uniform(0.1, 1, count) * (np.cos(angles), np.sin(angles))
    vertices, polygons = writers.prism(list(zip(x, y, strict=True)))
    turn = np.linalg.qr(rng.normal(size=(3, 3)))[0]
    mesh = read(kind, writers.ALL[kind](vertices @ turn * np.linalg.det(turn), polygons))
    cap = (x @ np.roll(y, -1) - y @ np.roll(x, -1)) / 2
    assert mesh.volume == pytest.approx(cap)
    walls = np.hypot(x - np.roll(x, 1), y - np.roll(y, 1)).sum()
    assert area(mesh) == pytest.approx(2 * cap + walls)


def test_relative_indices_count_back_from_their_own_line(read):
    text = "mtllib C:\\models\\\n"
    for size, shift in ((1, 0), (0.5, 2)):
        text += "o body\n" + "".join(f"v {words(v * size + shift)} 1 0 0 # red\n" for v in CUBE[0])
        text += "vt 0 0\nvn 0 0 1\nl -1 -2\n"
        text += "".join("f {}/1/1 {}//1 \\\n {}/1 {}\n".format(*np.add(q, -8)) for q in QUADS)
    assert read("obj", text.encode()).volume == pytest.approx(1.125)


@pytest.mark.parametrize("padding", [b"\n", bytes(2), bytes(50), b"made by CAD" * 40], ids=len)
def test_a_binary_stl_may_be_padded(padding, read):
    assert read("stl", writers.stl(*CUBE) + padding).volume == pytest.approx(1)


@pytest.mark.parametrize(
    ("kind", "content"),
    [
        ("stl", writers.stl(*CUBE)[:80] + bytes(4) + writers.stl(*CUBE)[84:]),
        ("stl", writers.stl_text(*CUBE).upper() + bytes(99)),
        ("stl", writers.stl_text(CUBE[0], QUADS[:2]) + writers.stl_text(CUBE[0], QUADS[2:])),
        ("off", writers.off(*CUBE).replace(b"OFF\n", b"OFF")),
        ("off", writers.off(*CUBE).replace(b"OFF\n", b"# a cube\nCOFF\n\n")),
        ("off", writers.off(*CUBE).replace(b"OFF\n", b"")),
        ("off", writers.off(np.pad(2 * CUBE[0], ((0, 0), (0, 1)), constant_values=2), QUADS)
            .replace(b"OFF", b"4OFF")),
        ("ply", writers.ply(*CUBE).replace(b"_header\n", b"_header\r\n")),
    ],
    ids=["no count", "capitals", "solids", "ModelNet", "COFF", "no keyword", "4OFF", "CRLF"],
)  # fmt: skip
def test_the_habits_of_exporters_are_understood(kind, content, read):
    assert read(kind, content).volume == pytest.approx(1)


@pytest.mark.parametrize("kind", ["obj", "off", "text.ply", "text.stl", "dae", "gltf"])
@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-le"])
def test_text_is_read_as_windows_saves_it(kind, encoding, read):
    lines = [f" {line} " for line in writers.ALL[kind](*CUBE).decode().splitlines()]
    assert read(kind, "\r\n".join(lines).encode(encoding)).volume == pytest.approx(1)


STRIP = [3, 7, 1, 5, 4, 7, 6, 3, 2, 1, 0, 4, 2, 6][::-1]  # all round the cube


def test_ply_strips(read):
    header = "ply\nformat ascii 1.0\nelement vertex 8\n"
    header += "".join(f"property float {axis}\n" for axis in "xyz")
    header += "element tristrips 1\nproperty list int int vertex_indices\nend_header\n"
    body = f"{words(CUBE[0])} 17 {words([*STRIP[:8], -1, *STRIP[6:]])}"
    mesh = read("ply", (header + body).encode(), check=False)
    assert (mesh.volume, area(mesh)) == pytest.approx((1, 6))


def test_collada_applies_its_unit_and_its_nodes_in_order(read):
    nodes = """<node><translate>100 0 0</translate><rotate>0 0 2 90</rotate>
        <node><scale>10 20 -30</scale><instance_node url="#n"/></node></node>
        <node><matrix>10 0 0 0  0 10 0 0  0 0 10 50  0 0 0 1</matrix>
        <instance_node url="#n"/></node>"""
    content = writers.dae(*CUBE, 0.001, nodes, f'<node id="n">{PLACED}</node>')
    mesh = read("dae", content)
    assert mesh.volume == pytest.approx(7e-6)
    np.testing.assert_allclose(mesh.bounds, [(0, 0, -0.03), (0.1, 0.01, 0.06)], atol=1e-15)
    assert read("dae", content, scale=2).volume == pytest.approx(56e-6)
    with pytest.warns(GraspWarning, match="0.1 mm across.*own unit of 0.001 m"):
        read("dae", content, scale=0.001)


def test_a_collada_node_may_have_its_own_unit_and_look_at_a_point(read):
    node = '<node><asset><unit meter="0.5"/></asset><lookat>4 0 0  3 0 0  0 0 1</lookat>{}</node>'
    mesh = read("dae", writers.dae(CUBE[0] * (1, 2, 3), QUADS, 0.1, node.format(PLACED)))
    np.testing.assert_allclose(mesh.bounds, [(2, 0, 0), (2.3, 0.1, 0.2)], atol=1e-15)


def lists(polygons, tag="p"):
    return "".join(f"<{tag}>{words([(0, i) for i in each])}</{tag}>" for each in polygons)


@pytest.mark.parametrize(
    ("tag", "polygons"),
    [
        ("triangles", [np.ravel(writers.fanned(QUADS))]),
        ("polygons", QUADS),
        ("trifans", QUADS),
        ("tristrips", [(a, b, d, c) for a, b, c, d in QUADS]),
    ],
)
def test_every_kind_of_collada_surface(tag, polygons, read):
    mesh = read("dae", writers.dae(*CUBE, surface=f"<{tag}>@{lists(polygons)}</{tag}>"))
    assert (mesh.volume, area(mesh)) == pytest.approx((1, 6))


def test_a_collada_polygon_may_have_a_hole(read):
    square = np.array([(-1, -1), (1, -1), (1, 1), (-1, 1)])
    (outer, faces), (inner, _) = writers.prism(square), writers.prism(square / 2)
    caps = "".join(f"<ph>{lists([f])}{lists([np.add(f, 8)], 'h')}</ph>" for f in faces[:2])
    walls = lists(faces[2:] + [np.add(f, 8)[::-1] for f in faces[2:]])
    surface = f"<polygons>@{caps}{walls}</polygons>"
    mesh = read("dae", writers.dae(np.vstack([outer, inner]), [], surface=surface))
    assert (mesh.volume, area(mesh)) == pytest.approx((3, 18))


@pytest.mark.parametrize("kind", ["gltf", "glb"])
def test_a_gltf_scene_places_its_meshes(kind, read):
    nodes = [
        {"translation": [2, 0, 0], "rotation": [0, 0, 0.5**0.5, 0.5**0.5], "children": [1, 2]},
        {"mesh": 0, "scale": [0.5, 1, -1]},
        {"mesh": 0, "matrix": [1, 0, 0, 0, 0, 1, 0, 0, 0, 0, 1, 0, 0, 0, 0.5, 1]},
        {"mesh": 0, "scale": [9, 9, 9]},
    ]
    mesh = read(kind, writers.ALL[kind](*CUBE, nodes=nodes))
    assert mesh.volume == pytest.approx(1.5)
    np.testing.assert_allclose(mesh.bounds, [(1, 0, -1), (2, 1, 1.5)], atol=1e-15)


def test_gltf_with_fans_sparse_values_morphs_instances_and_a_buffer_beside_it(read, tmp_path):
    top, data = writers.gltf_parts(*CUBE)
    extra = bytes(np.ravel(QUADS).tolist()) + bytes([1, 3, 5, 7]) + struct.pack("<3f", 0, 0, 1) * 4
    extra += struct.pack("<6b", 0, 0, 0, 127, 0, 0)
    (tmp_path / "my data.bin").write_bytes(data + extra)
    top["buffers"][0]["uri"] = "my%20data.bin"
    top["bufferViews"].append({"buffer": 0, "byteOffset": len(data), "byteLength": len(extra)})

    def at(offset, code, **more):
        return {"bufferView": 2, "byteOffset": offset, "componentType": code, **more}

    sparse = {"count": 4, "indices": at(24, 5121), "values": at(28, 5126)}
    top["accessors"][1:] = [
        {"componentType": 5126, "count": 8, "type": "VEC3", "sparse": sparse},
        at(76, 5120, count=2, type="VEC3", normalized=True),
        *(at(4 * i, 5121, count=4, type="SCALAR") for i in range(6)),
    ]
    fan = {"attributes": {"POSITION": 0}, "mode": 6, "targets": [{"POSITION": 1}]}
    top["meshes"] = [{"weights": [0.5], "primitives": [fan | {"indices": 3 + i} for i in range(6)]}]
    top["nodes"][0]["extensions"] = {"EXT_mesh_gpu_instancing": {"attributes": {"TRANSLATION": 2}}}
    mesh = read("gltf", json.dumps(top).encode())
    assert (mesh.volume, *mesh.bounds[1]) == pytest.approx((3, 2, 1, 1.5))


@pytest.mark.parametrize(("unit", "metres"), [("", 1e-3), ("inch", 0.0254), ("micron", 1e-6)])
def test_3mf_applies_its_unit_its_components_and_its_build(unit, metres, read):
    objects = """<object id="2"><components><component objectid="1"/><component objectid="3"/>
        <component p:path="/3D/b.model" objectid="1" transform="0 2 0 1 0 0 0 0 1 3 0 0"/>
        </components></object>
        <object id="3" type="support"><components><component objectid="1"
        transform="9 0 0 0 9 0 0 0 9 0 0 0"/></components></object>"""
    item = '<item objectid="2" transform="1 0 0 0 1 0 0 0 1 0 0 5"/>'
    other = {"3D/b.model": writers.model_part(*CUBE, unit)}
    mesh = read("3mf", writers.package(writers.model_part(*CUBE, unit, objects, item), other))
    assert mesh.volume / metres**3 == pytest.approx(3)
    np.testing.assert_allclose(mesh.bounds / metres, [(0, 0, 5), (4, 2, 6)])


def doubling(depth):
    return [{"children": [i + 1, i + 1]} for i in range(depth)] + [{"mesh": 0}]


def with_accessor(**changes):
    accessors = writers.gltf_parts(*CUBE)[0]["accessors"]
    return writers.glb(*CUBE, accessors=[accessors[0] | changes, accessors[1]])


LOOP = '<node id="n"><instance_node url="#n"/></node>'
REFUSED = [
    ("step", lambda: b"", "expected .stl, .obj, .ply, .off, .dae, .gltf, .glb or .3mf"),
    ("stl", lambda: b"version https://git-lfs.github.com/spec/v1", "git lfs pull"),
    ("stl", lambda: writers.stl(*CUBE)[:-1], "cut short, with 11 of its 12"),
    ("stl", lambda: writers.stl_text(*CUBE)[:-50], "cut short, in facet 6"),
    ("stl", lambda: writers.stl_text(*CUBE).replace(b".", b","), "'0,0'.*no comma"),
    ("obj", lambda: writers.obj(*CUBE).replace(b".", b","), "line 1 .*no commas"),
    ("obj", lambda: writers.obj(*CUBE) + b"\nf 0 1 2", "line 15 .*counted from 1"),
    ("obj", lambda: writers.obj(*CUBE) + b"\nf -9 1 2", "back from -1 to -8"),
    ("obj", lambda: writers.obj(*CUBE) + b"\nf 9 1 2", "vertex 9, and there are 8"),
    ("obj", lambda: writers.obj(*CUBE) + b"\nsurf 0 1 0 1 1 2 3 4", "free-form"),
    ("obj", lambda: b"v 0 0 0\n" + b"f 1 1 1\n" * 2_500_001, "the limit is 2,500,000"),
    ("ply", lambda: writers.ply(*CUBE)[:-3], "cut short, in face 6 of 6"),
    ("ply", lambda: writers.ply(*CUBE, "").replace(b"face 6", b"face 5"), "more than its header"),
    ("ply", lambda: writers.ply(*CUBE).replace(b"x 8", b"x 8000000"), "the limit is 7,500,000"),
    ("off", lambda: writers.off(*CUBE).replace(b"8 6", b"8 7"), "7 faces, and it has 6"),
    ("off", lambda: b"OFF\n3 3000000 0", "the limit is 2,500,000"),
    ("dae", lambda: writers.dae(*CUBE, 0), "unit is '0'"),
    ("dae", lambda: writers.dae(*CUBE).replace(b'"#g"', b'"b.dae#g"'), "not in the file"),
    ("dae", lambda: writers.dae(*CUBE, 1, LOOP), "itself"),
    ("dae", lambda: writers.dae(*CUBE, 1, "<node><instance_controller/></node>"), "not read"),
    ("dae", lambda: b'<!DOCTYPE a [<!ENTITY e "ha">]><COLLADA>&e;</COLLADA>', "entities"),
    ("dae", lambda: b"<COLLADA>" + b"<a/>" * 2_000_000, "tags; the limit is 2,000,000"),
    ("glb", lambda: writers.glb(*CUBE)[:-9], "cut short"),
    ("glb", lambda: writers.glb(*CUBE, nodes=doubling(40)), "the limit is 100,000"),
    ("glb", lambda: writers.glb(*CUBE, nodes=[{"mesh": -1}]), r"meshes\[-1\]"),
    ("glb", lambda: writers.glb(*CUBE, nodes=[{"mesh": 0, "skin": 0}]), "skin"),
    ("glb", lambda: with_accessor(count=9), "outside"),
    ("glb", lambda: with_accessor(count=10**9), "the limit is 7,500,000"),
    ("glb", lambda: writers.glb(*CUBE, extensionsRequired=["KHR_draco_mesh_compression"]), "draco"),
    ("gltf", lambda: writers.gltf(*CUBE, buffers=[{"uri": "ftp://localhost/a"}]), "not fetched"),
    ("gltf", lambda: writers.gltf(*CUBE, buffers=[{"uri": "a.bin"}]), "no file .*a.bin"),
    ("3mf", lambda: b"PK", "ZIP archive is damaged"),
    ("3mf", lambda: writers.package(bytes(250_000_001)), "unpacked; the limit is 250,000,000"),
    ("3mf", lambda: writers.package(b"", method=zipfile.ZIP_BZIP2), "other than deflate"),
    ("3mf", lambda: writers.package(b'<model requiredextensions="b" xmlns:b="beams"/>'), "beams"),
    ("3mf", lambda: writers.package(writers.model_part(*CUBE, "mile")), "'mile'"),
]  # fmt: skip


@pytest.mark.parametrize(("kind", "make", "message"), REFUSED, ids=[x[2][:20] for x in REFUSED])
def test_what_can_not_be_read_is_named(kind, make, message, read):
    with pytest.raises(InputError, match=f"mesh.{kind}.*{message}"):
        read(kind, make())


def test_an_archive_that_understates_its_size_is_not_unpacked(read):
    content = writers.package(bytes(1_000_000)).replace(struct.pack("<I", 1_000_000), bytes(4))
    with pytest.raises(InputError, match="damaged"):
        read("3mf", content)


VALUES = [b"", b"-1", b"0", b"3", b"1e400", b"nan", b"99999999999999999999", b"0.5", b"[]", b"null"]


@pytest.mark.parametrize("kind", [*writers.ALL, "model"])
@settings(max_examples=60, derandomize=True, deadline=None)
@given(data=st.data())
def test_a_damaged_file_gives_a_solid_or_an_input_error(kind, data, tmp_path_factory):
    content = writers.ALL.get(kind, writers.model_part)(*CUBE)
    spans = [match.span() for match in re.finditer(rb"\d[\d.]*", content)]
    if spans and data.draw(st.booleans()):
        (start, end), new = data.draw(st.sampled_from(spans)), data.draw(st.sampled_from(VALUES))
    else:
        start, new = data.draw(st.integers(0, len(content))), data.draw(st.binary(max_size=4))
        end = start + data.draw(st.sampled_from([0, 1, 4, 50, 5000]))
    content = content[:start] + new + content[end:]
    path = tmp_path_factory.getbasetemp() / f"damaged.{kind.replace('model', '3mf')}"
    path.write_bytes(writers.package(content) if kind == "model" else content)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", GraspWarning)
        try:
            mesh = Mesh.from_file(path)
        except InputError as error:
            assert path.name in str(error)
            assert len(str(error)) < 600
        else:
            assert 0 < mesh.volume <= np.ptp(mesh.bounds, axis=0).prod() * 1.001
