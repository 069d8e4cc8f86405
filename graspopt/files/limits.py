"""How much a file may hold. Within these, reading needs well under 2 GB."""

TABLE_BYTES = 32_000_000
TABLE_LINES = 1_000_000
TABLE_COLUMNS = 200
LINE_LENGTH = 10_000
TITLE_LINES = 200

CONTACTS = 100_000

SCENE_BYTES = 64_000_000
SCENE_VALUES = 2_000_000  # an alias counts as all that it stands for
SCENE_DEPTH = 20
SCENE_LOADS = 10_000

ARCHIVE_ARRAYS = 100
UNPACKED_BYTES = 8_000_000_000
BATCH_GRASP_SIZE = 3_600_000  # contacts × (6 + joints)²: 100,000 contacts without a hand
