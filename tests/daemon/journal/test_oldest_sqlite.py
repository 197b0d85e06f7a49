"""The daemon's SQL keeps to SQLite 3.34, which RHEL 9 has, and a start that cannot store does not feed."""

import ast
import re
import sqlite3
from pathlib import Path

import pytest

from daemon.errors import NotStored
from daemon.journal import schema, writer

ROOT = Path(__file__).parents[3]
STATEMENT = re.compile(r"\b(SELECT|INSERT|UPDATE|DELETE|CREATE|ALTER|PRAGMA|WHERE)\b")
FUNCTIONS = (
    "ceil|ceiling|floor|trunc|sign|mod|pow|power|sqrt|exp|ln|log|log2|log10|pi|a?(sin|cos|tan)h?|format|if|"
    r"unixepoch|timediff|unhex|octet_length|concat|concat_ws|string_agg|unistr|median|percentile\w*|"
    r"jsonb\w*|json_pretty|json_error_position"
)
# Each pattern, with a statement that it must catch.
NEWER = {
    r"ON CONFLICT\s+DO UPDATE": "INSERT INTO t VALUES (1) ON CONFLICT DO UPDATE SET a = 2",
    r"(?s)ON CONFLICT.*ON CONFLICT": "ON CONFLICT (a) DO NOTHING ON CONFLICT (b) DO NOTHING",
    r"\bRETURNING\b": "DELETE FROM t RETURNING a",
    r"\bDROP COLUMN\b": "ALTER TABLE t DROP COLUMN a",
    r"\bMATERIALIZED\b": "WITH x AS MATERIALIZED (SELECT 1) SELECT * FROM x",
    r"\bSTRICT\b": "CREATE TABLE t (a INT) STRICT",
    r"->": "SELECT body ->> 'at' FROM events",
    r"\b(RIGHT|FULL)( OUTER)? JOIN\b": "SELECT * FROM a FULL OUTER JOIN b",
    r"\bDISTINCT FROM\b": "SELECT a IS NOT DISTINCT FROM b",
    r"\btable_list\b": "PRAGMA table_list",
    r"\b[0-9]+_[0-9]": "SELECT 1_000",
    r"\b\w+\([^()]*\bORDER BY\b": "SELECT group_concat(a ORDER BY b) FROM t",
    rf"(?i)\b({FUNCTIONS})\(": "SELECT floor(at / 60) FROM events",
}


def statements():
    for path in (ROOT / "daemon").rglob("*.py"):
        for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
            if (
                isinstance(node, ast.Constant)
                and isinstance(node.value, str)
                and STATEMENT.search(node.value)
            ):
                yield node.value


def test_no_statement_needs_a_newer_sqlite():
    found = list(statements())
    assert writer._ADD_TO_TREND in found
    for pattern, example in NEWER.items():
        assert re.search(pattern, example)
        assert [text for text in found if re.search(pattern, text)] == []


@pytest.mark.parametrize("journal_is_new", [True, False])
def test_a_start_on_an_sqlite_that_refuses_a_statement_feeds_nothing(site, monkeypatch, journal_is_new):
    site.advance("1h")
    site.stop()
    site.rig.advance_to(site.rig.elapsed_s + 3600)
    if journal_is_new:
        for path in site.state_dir.glob(f"{schema.FILE_NAME}*"):
            path.unlink()
    monkeypatch.setattr(writer, "_ADD_TO_TREND", "INSERT INTO trends FROM THE FUTURE")
    pumped_ml = site.rig.pumped_ml
    with pytest.raises(NotStored, match=f"SQLite {sqlite3.sqlite_version}"):
        site.start()
    site.rig.advance_to(site.rig.elapsed_s + 3600)
    assert site.rig.pumped_ml == pumped_ml
