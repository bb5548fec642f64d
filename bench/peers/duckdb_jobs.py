"""Usage: duckdb_jobs.py wordcount|sort FILE. Writes the file `out`."""

import sys

import duckdb

# One column of whole lines. A line that is not UTF-8 is an error to DuckDB, and is passed over.
LINES = """read_csv($path, columns = {'line': 'VARCHAR'}, delim = '\x01', quote = '', escape = '',
                    header = false, auto_detect = false, ignore_errors = true)"""
QUERIES = {
    # Splitting at spaces alone is faster than a pattern, and GCIDE has no other blank.
    "wordcount": f"""SELECT word, count(*)
                     FROM (SELECT unnest(string_split(line, ' ')) AS word FROM {LINES})
                     WHERE word <> '' GROUP BY word""",
    "sort": f"SELECT line FROM {LINES} ORDER BY line",
}


def main() -> None:
    job, path = sys.argv[1:]
    copy = f"COPY ({QUERIES[job]}) TO 'out' (FORMAT csv, HEADER false, DELIMITER '\t', QUOTE '')"
    duckdb.connect(config={"threads": 2}).execute(copy, {"path": path})


if __name__ == "__main__":
    main()
