"""How much a file may hold. Within these, reading needs well under 2 GB."""

TABLE_BYTES = 32_000_000
TABLE_LINES = 1_000_000
TABLE_COLUMNS = 200
LINE_LENGTH = 10_000
TITLE_LINES = 200
NOTE_ROWS = 1_000  # of units and footnotes

WORKBOOK_UNPACKED_BYTES = 100_000_000
WORKBOOK_PARTS = 2_000
WORKBOOK_SHEETS = 100
SHEET_CELLS = 25_000_000  # in each row, up to its last
WORKBOOK_ROWS, WORKBOOK_COLUMNS, CELL_LENGTH = 1_048_576, 16_384, 32_767  # the format's own
WORKBOOK_CELL_ELEMENTS = 5_000_000  # XML elements of rows, cells and their text
WORKBOOK_OTHER_ELEMENTS = 200_000  # styles and the like, which take far more memory each

CONTACTS = 100_000

SCENE_BYTES = 64_000_000
SCENE_VALUES = 2_000_000  # an alias counts as all that it stands for
SCENE_DEPTH = 20
SCENE_LOADS = 10_000

ARCHIVE_ARRAYS = 100
UNPACKED_BYTES = 8_000_000_000
BATCH_GRASP_SIZE = 3_600_000  # contacts × (6 + joints + constraints)²
