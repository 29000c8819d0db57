"""The file format, and the checks that a file must pass before it is used.

Every later release must open what this one writes. A change that this release could not read or write
safely needs a new FORMAT_VERSION, a way up from each earlier one, and a stored file in the tests.
"""

from contextlib import closing
from pathlib import Path

from askde.study.database import Database, UnusableFile

APPLICATION_ID = int.from_bytes(b"askd")
FORMAT_VERSION = 1

_TABLES = {
    "settings": "name TEXT PRIMARY KEY, value TEXT NOT NULL",
    "variables": (
        "position INTEGER PRIMARY KEY, name TEXT, type TEXT NOT NULL, low REAL NOT NULL, high REAL NOT NULL, "
        "log INTEGER NOT NULL, options TEXT"
    ),
    "candidates": (
        "id INTEGER PRIMARY KEY, kind TEXT NOT NULL, x TEXT NOT NULL, status TEXT NOT NULL, "
        "told_order INTEGER, value REAL, constraints TEXT, error TEXT, outputs TEXT, folder TEXT, "
        "worker TEXT, started REAL, finished REAL, asked REAL, told REAL"
    ),
    "steps": (
        "step INTEGER PRIMARY KEY, action TEXT NOT NULL, n INTEGER, next_id INTEGER NOT NULL, "
        "next_order INTEGER NOT NULL, held INTEGER NOT NULL, budget INTEGER, target REAL, "
        "generation INTEGER NOT NULL, stop TEXT"
    ),
    "snapshot": (
        "step INTEGER PRIMARY KEY, written_by TEXT NOT NULL, checksum INTEGER NOT NULL, "
        "tree TEXT NOT NULL, arrays BLOB NOT NULL"
    ),
}

# The records are the truth: a result that someone corrects in SQL must outdate all search state.
_NOTE_AN_EDIT = """BEGIN
    INSERT INTO steps
    SELECT step + 1, 'edit', NULL, next_id, next_order, held, budget, target, generation, stop
    FROM steps ORDER BY step DESC LIMIT 1;
END"""
_EXTRAS = (
    "CREATE UNIQUE INDEX by_told_order ON candidates (told_order) WHERE told_order IS NOT NULL",
    "CREATE TRIGGER edited AFTER UPDATE OF x, value, constraints ON candidates "
    f"WHEN old.told_order IS NOT NULL OR new.told_order IS NULL {_NOTE_AN_EDIT}",
    f"CREATE TRIGGER deleted AFTER DELETE ON candidates {_NOTE_AN_EDIT}",
)


def connect(path: Path, *, create: bool = False) -> Database:
    """Open a file that is a study or is empty. Any other is refused untouched."""
    if path.exists() and Path(f"{path}-wal").exists():
        # Closing a connection that can write would fold this log into someone else's database.
        with closing(Database(path, "ro")) as reader:
            _identify(reader)
    # Even a reader connects for writing, to roll back what a killed writer left half done.
    database = Database(path, "rwc" if create else "rw")
    try:
        database.run("BEGIN")
        _identify(database)
        database.roll_back()
        database.prepare_for_writing()
    except BaseException:
        database.close()
        raise
    return database


def is_empty(database: Database) -> bool:
    """Whether the study is still to be made. A process that is killed while making it leaves 0 bytes."""
    return not database.run("SELECT 1 FROM sqlite_master LIMIT 1")


def create(database: Database) -> None:
    database.run(f"PRAGMA application_id = {APPLICATION_ID}")
    database.run(f"PRAGMA user_version = {FORMAT_VERSION}")
    for name, columns in _TABLES.items():
        database.run(f"CREATE TABLE {name} ({columns})")
    for statement in _EXTRAS:
        database.run(statement)


def verify(database: Database) -> None:
    """Look for damage in the whole file, so that nothing is ever written into a damaged one."""
    for name, columns in _TABLES.items():
        names = ", ".join(column.split()[0] for column in columns.split(", "))
        database.run(f"SELECT {names} FROM {name} LIMIT 0")
    ((verdict,),) = database.run("PRAGMA integrity_check(1)")
    if verdict != "ok":
        raise database.damaged(str(verdict).splitlines()[-1])
    for firing_a_trigger in ("UPDATE candidates SET x = x", "DELETE FROM candidates"):
        database.run(f"EXPLAIN {firing_a_trigger}")  # compiled, not run
    try:
        database.run("SELECT json_valid('0')")
    except UnusableFile:
        return  # an SQLite without JSON functions: such damage shows when the row is read
    valid = " AND ".join(f"json_valid(ifnull({column}, '0'))" for column in ("x", "constraints", "outputs"))
    for (broken,) in database.run(f"SELECT id FROM candidates WHERE NOT ({valid}) LIMIT 1"):
        raise database.damaged(f"the JSON of candidate {broken} cannot be read")


def _identify(database: Database) -> None:
    ((application,),) = database.run("PRAGMA application_id")
    ((version,),) = database.run("PRAGMA user_version")
    ((page_size,),) = database.run("PRAGMA page_size")
    size = database.size
    if size == 1:  # SQLite takes that for an empty file
        raise database.foreign("a file of one byte")
    if size % page_size:
        raise database.damaged("it ends in the middle of a page")
    if application != APPLICATION_ID:
        if size:
            raise database.foreign("another program's database")
    elif version > FORMAT_VERSION:
        raise UnusableFile(
            f"{database.path} has format version {version}, and this askde reads up to {FORMAT_VERSION}; "
            "upgrade askde to open it"
        )
    elif version < 1:
        raise database.damaged(f"its format version is {version}")
    elif is_empty(database):
        raise database.damaged("it has no tables")
