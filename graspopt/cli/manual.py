"""The words of `--help`."""

ABOUT = "How hard each finger must press to hold an object, or why it can't."

OBJECTIVES = "min_norm (the default), min_total, min_max, min_effort or max_margin"

GAINS = (
    "the servos' stiffness in N·m/rad or N/m, for all joints or for one joint or actuator; may be "
    "repeated. By default the hand's own, or else 0: constant torque"
)

PLAN_GAINS = (
    "the servos' stiffness in N·m/rad or N/m, as for `graspopt grip`. By default the hand's own; "
    "if it has none and needs them, they are assumed"
)

HAND = "gripper, three_finger or four_finger; a .urdf or .xacro file; or an MJCF .xml file"

_EXITS = "exit status: 0 holds, 1 does not hold, 2 bad input, 3 undecided"

_TABLE = """\
A contact table is CSV, TSV, whitespace text or .xlsx, in metres and newtons.
Normals point into the object, and the weight acts at the origin unless --center
says where. It may also have name, torsion, min_force, max_force and adhesion:
  x,y,z,nx,ny,nz,mu
  0.03,0,0,-1,0,0,0.8
  -0.03,0,0,1,0,0,0.2"""

OVERVIEW = f"""\
examples:
  graspopt demo --html grasp.html
  graspopt plan three_finger mug.stl --mass 0.2 --mu 0.8 --table
  graspopt grip scene.yaml --any-gravity --gains 4
  graspopt solve contacts.csv --mass 0.2
  graspopt grip --help

Use plan to find grasps, grip for one fixed command that holds an object, and
solve for the least forces under one known load.

Units are SI: m, kg, N and N·m.
{_EXITS}"""

COMMANDS = {
    "plan": (
        "find ways for a hand to grasp a mesh, each with a command that holds",
        """\
It writes a folder with a scene for each plan, a table of them all (plans.csv)
and a page that steps through them (plans.html). Ctrl-C ends the search, and
what it has found is saved.

examples:
  graspopt plan three_finger mug.stl --unit mm --mass 0.2 --mu 0.8 --table
  graspopt plan allegro.urdf scan.ply --mass 0.1 --effort 0.7 --gains 4
  graspopt plan 2f85.xml part.obj --obstacle bin.obj --count 30 --seconds 20

exit status: 0 at least one plan, 1 none, 2 bad input""",
    ),
    "grip": (
        "find one fixed command under which a hand holds all of its loads",
        """\
The loads are the scene's, or else its object's weight. A scene is in metres:
  version: 1
  hand: {bundled: four_finger, close: {mu: 0.6}}
  object: {shape: sphere, radius: 0.035, pose: [0, 0, 0.15], mass: 0.2}

examples:
  graspopt grip scene.yaml --any-gravity --gains 4 --shake --html grip.html
  graspopt grip scene.yaml --acceleration 5 --gains 4 --gains thumb_base=8
  graspopt grip scene.yaml --gains 4 --friction 0.7 --tilt 0.05 -o command.csv

exit status: 0 a stable grip, 1 none, an unstable one or one that fails
--shake, 2 bad input, 3 undecided""",
    ),
    "solve": (
        "find the forces that hold a load, or how the object escapes",
        f"""\
{_TABLE}

examples:
  graspopt solve contacts.csv --mass 0.2
  graspopt solve scan.txt --unit mm --outward-normals --mu 0.6 --mass 0.2
  graspopt solve contacts.csv --load 0 0 -2 0 0.01 0 --objective min_max
  graspopt solve contacts.xlsx --center 0.5 0 0.2 --mass 0.2 -o forces.xlsx
  graspopt solve scene.yaml --case lift --json

{_EXITS}""",
    ),
    "quality": (
        "test for force closure, and measure how good a grasp is",
        f"""\
{_TABLE}

With a load, it also finds how much more load, and how much less friction,
the grasp could bear.

examples:
  graspopt quality contacts.csv
  graspopt quality contacts.csv --mass 0.2 --edges 8 --json

exit status: 0 force closure, 1 no closure, 2 bad input, 3 undecided, or not
defined, as for a grasp with adhesion or constraints""",
    ),
    "view": (
        "draw a grasp and its forces as a 3D page that needs no network",
        f"""\
{_TABLE}

examples:
  graspopt view contacts.csv --mass 0.2      writes contacts.html and opens it
  graspopt view scene.yaml --html grasp.html

{_EXITS}""",
    ),
    "batch": (
        "solve many grasps from a NumPy file; if interrupted, run it again to go on",
        """\
For B grasps of k contacts, in metres and newtons, FILE is one of:
  .npz  positions and normals (B, k, 3), mu (B, k), loads (B, 6), and any other
        arrays that graspopt.solve_batch takes
  .npy  (B, k, 7), with x, y, z, nx, ny, nz and mu for each contact

examples:
  graspopt batch grasps.npz -o results.npz
  graspopt batch grasps.npy --mass 0.2 --objective min_max

exit status: 0 all hold, 1 some do not hold, 2 bad input, 3 some are undecided""",
    ),
    "demo": (
        "close a four-finger hand on a ball, and grip it",
        """\
Forces are in N, set-points in rad, gains in N·m/rad and torques in N·m.

examples:
  graspopt demo
  graspopt demo --html grasp.html""",
    ),
    "compile": (
        "compile everything now, so that no later call has to",
        """\
The cache is beside the package, or in the folder that NUMBA_CACHE_DIR names,
and may then be made read-only. It holds for this model of processor. What
needs a library that is not installed is left out.

examples:
  graspopt compile
  NUMBA_CACHE_DIR=/opt/cache graspopt compile --jobs 1

exit status: 0 all is cached, 2 the cache can't be written""",
    ),
}
