"""The file format, and the checks that a file must pass before it is used.

Every later release must open what this one writes. A change that this release could not read or write
safely needs a new FORMAT_VERSION, a way up from each earlier one, and a stored file in the tests.
"""

from contextlib import closing
from pathlib import Path

from askde.study import settings
from askde.study.database import Database, UnusableFile

APPLICATION_ID = int.from_bytes(b"askd")
FORMAT_VERSION = 2

_FORMAT_1 = {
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

# Format 2 only adds, and NULL in a new column means what format 1 meant.
_NEW_COLUMNS = {
    "variables": "step REAL",
    "candidates": "objectives TEXT, others TEXT, misfit TEXT, unscored TEXT, forgotten INTEGER",
}
_NEW_TABLES = {
    "residuals": "id INTEGER PRIMARY KEY, numbers BLOB NOT NULL",
    "arrays": "id INTEGER NOT NULL, name TEXT NOT NULL, numbers BLOB NOT NULL",
    "replaced": (
        "id INTEGER NOT NULL, why TEXT NOT NULL, replaced REAL NOT NULL, status TEXT NOT NULL, value REAL, "
        "objectives TEXT, constraints TEXT, error TEXT, outputs TEXT, folder TEXT, worker TEXT, "
        "started REAL, finished REAL, told REAL"
    ),
    "revisions": (
        "number INTEGER PRIMARY KEY, made REAL NOT NULL, changes TEXT NOT NULL, counted INTEGER NOT NULL, "
        "aside TEXT NOT NULL, earlier TEXT NOT NULL"
    ),
}

# The records are the truth: a result that someone changes in SQL must outdate all search state.
_NOTE_AN_EDIT = """BEGIN
    INSERT INTO steps
    SELECT step + 1, 'edit', NULL, next_id, next_order, held, budget, target, generation, stop
    FROM steps ORDER BY step DESC LIMIT 1;
END"""
_TRIGGERS = {
    "edited": "AFTER UPDATE OF x, value, objectives, constraints ON candidates "
    "WHEN old.told_order IS NOT NULL OR new.told_order IS NULL",
    "deleted": "AFTER DELETE ON candidates",
}


def connect(path: Path, *, create: bool = False) -> Database:
    """Open a file that is a study or is empty. Any other is refused untouched."""
    if path.exists() and Path(f"{path}-wal").exists():
        # Closing a connection that can write would fold this log into someone else's database.
        with closing(Database(path, "ro")) as reader:
            _identify(reader)
    # Even a reader connects for writing, to roll back what a killed writer left half done.
    database = Database(path, "rwc" if create else "rw")
    try:
        with database.one_moment():
            _identify(database)
        database.prepare_for_writing()
    except BaseException:
        database.close()
        raise
    return database


def is_empty(database: Database) -> bool:
    """Whether the study is still to be made. A process that is killed while making it leaves 0 bytes."""
    return not database.run("SELECT 1 FROM main.sqlite_master LIMIT 1")


def create(database: Database) -> None:
    for name, columns in _FORMAT_1.items():
        database.run(f"CREATE TABLE {name} ({columns})")
    database.run("CREATE UNIQUE INDEX by_told_order ON candidates (told_order) WHERE told_order IS NOT NULL")
    upgrade(database)


def follow(database: Database) -> None:
    """Let a file of format 1 be read as format 2, for as long as no process upgrades it.

    Views in this connection's memory hide its tables, so that nothing is written.
    """
    if database.is_current:
        return
    database.is_current = (
        _header(database) == (APPLICATION_ID, FORMAT_VERSION) and not database.in_transaction
    )
    if _version(database) == 1:
        for name, columns in (_NEW_COLUMNS | _NEW_TABLES).items():
            absent = ", ".join(f"NULL AS {column}" for column in _names(columns))
            if name in _FORMAT_1:
                rows = f"{', '.join(_names(_FORMAT_1[name]))}, {absent} FROM main.{name}"
            else:
                rows = f"{absent} WHERE 0"
            database.run(f"CREATE TEMP VIEW IF NOT EXISTS {name} AS SELECT {rows}")
    else:
        _drop_views(database)


def upgrade(database: Database) -> None:
    """Bring the file to the present format, as part of the open transaction."""
    if database.is_current:
        return
    _drop_views(database)
    if _version(database) == 1:
        for name, columns in _NEW_COLUMNS.items():
            for column in columns.split(", "):
                database.run(f"ALTER TABLE {name} ADD COLUMN {column}")
        for name, columns in _NEW_TABLES.items():
            database.run(f"CREATE TABLE {name} ({columns})")
        database.run("CREATE UNIQUE INDEX by_array ON arrays (id, name)")
        for name, event in _TRIGGERS.items():
            database.run(f"DROP TRIGGER IF EXISTS {name}")
            database.run(f"CREATE TRIGGER {name} {event} {_NOTE_AN_EDIT}")
        settings.write(database, {"format": FORMAT_VERSION})
    if _header(database) != (APPLICATION_ID, FORMAT_VERSION):
        database.run(f"PRAGMA application_id = {APPLICATION_ID}")
        database.run(f"PRAGMA user_version = {FORMAT_VERSION}")


def verify(database: Database) -> None:
    """Look for damage in the whole file, so that nothing is ever written into a damaged one."""
    for tables in (_FORMAT_1, _NEW_COLUMNS, _NEW_TABLES):
        for name, columns in tables.items():
            database.run(f"SELECT {', '.join(_names(columns))} FROM {name} LIMIT 0")
    ((verdict,),) = database.run("PRAGMA integrity_check(1)")
    if verdict != "ok":
        raise database.damaged(str(verdict).splitlines()[-1])
    for firing_a_trigger in ("UPDATE main.candidates SET x = x", "DELETE FROM main.candidates"):
        database.run(f"EXPLAIN {firing_a_trigger}")  # compiled, not run
    try:
        database.run("SELECT json_valid('0')")
    except UnusableFile:
        return  # an SQLite without JSON functions: such damage shows when the row is read
    texts = ("x", "objectives", "constraints", "outputs", "others")
    valid = " AND ".join(f"json_valid(ifnull({column}, '0'))" for column in texts)
    for (broken,) in database.run(f"SELECT id FROM candidates WHERE NOT ({valid}) LIMIT 1"):
        raise database.damaged(f"the JSON of candidate {broken} cannot be read")


def _names(columns: str) -> list[str]:
    return [column.split()[0] for column in columns.split(", ")]


def _drop_views(database: Database) -> None:
    for (name,) in database.run("SELECT name FROM temp.sqlite_master WHERE type = 'view'"):
        database.run(f"DROP VIEW temp.{name}")


def _header(database: Database) -> tuple[int, int]:
    return database.run("PRAGMA application_id")[0][0], database.run("PRAGMA user_version")[0][0]


def _version(database: Database) -> int | None:
    """The format, or None if this is no study. An SQL dump leaves the header out, so then the tables tell."""
    application, version = _header(database)
    if application == APPLICATION_ID:
        return version
    tables = dict(database.run("SELECT name, sql FROM main.sqlite_master WHERE type = 'table'"))
    if application or not (tables.keys() >= _FORMAT_1.keys() and "told_order" in tables["candidates"]):
        return None
    version = settings.read(database).get("format", 1)
    return version if type(version) is int else 0


def _identify(database: Database) -> None:
    ((page_size,),) = database.run("PRAGMA page_size")
    _header(database)  # takes the lock, under which the size holds
    size = database.size
    if size == 1:  # SQLite takes that for an empty file
        raise database.foreign("a file of one byte")
    if size % page_size:
        raise database.damaged("it ends in the middle of a page")
    if (version := _version(database)) is None:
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
