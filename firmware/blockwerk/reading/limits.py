"""How large and how deep an input may be. Each limit is far above what the largest station needs."""

FILE_BYTES = 4 * 1024 * 1024
UNPACKED_BYTES = 32 * 1024 * 1024  # of a workbook
TOML_DEPTH = 100  # brackets within brackets, or parts of a dotted key
CONDITION_DEPTH = 50
ENTRIES = 20_000  # in one file, with every member of a family
EXPANSIONS = 2000  # names that one text with braces stands for
BRACES = 100  # pairs in one text
EXPANDED_CHARACTERS = 8_000_000  # all that the braces of a file stand for
ROUTES = 2000
POSITIONS = 200  # of one lever
WORKBOOK_CELLS = 2_000_000
TABLE_COLUMNS = 1000
TABLE_ROWS = 5000  # that are not empty
STEPS = 80_000_000  # of work on one file: see logic/effort.py
PRINTED_CELLS = 10_000_000  # of a locking table
WIRED_BOXES = 4000  # for which `wiring` writes files
PROBLEMS = 200  # mistakes reported for one file
