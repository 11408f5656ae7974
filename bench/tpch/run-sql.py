"""Runs TPC-H queries on Spark SQL or DuckDB, and prints a JSON line for each run. Arguments: ENGINE DATA RUNS QUERY..."""
import json
import os
import re
import sys
import time
from decimal import Decimal
from pathlib import Path

engine, data, runs, *names = sys.argv[1:]
queries = dict(re.findall(r"-- (q\d+)\n(.*?)(?=\n\n|\Z)", (Path(__file__).parent / "queries.sql").read_text(), re.S))
tables = {file.stem: str(file) for file in Path(data).glob("*.parquet")}

if engine == "spark":
    from pyspark.sql import SparkSession

    # The default of 200 would cost Spark much time on a few cores.
    spark = SparkSession.builder.config("spark.sql.shuffle.partitions", 2 * (os.cpu_count() or 1)).getOrCreate()
    spark.sparkContext.setLogLevel("ERROR")
    for table, path in tables.items():
        spark.read.parquet(path).createOrReplaceTempView(table)
else:
    import duckdb

    for table, path in tables.items():
        duckdb.read_parquet(path).create_view(table)


def rows_of(query: str) -> list[tuple[object, ...]]:
    return [tuple(row) for row in (spark.sql(query).collect() if engine == "spark" else duckdb.sql(query).fetchall())]


def plain(value: object) -> float | str:
    return float(value) if isinstance(value, Decimal) else str(value)


for name in names:
    for _ in range(int(runs)):
        start = time.perf_counter()
        rows = rows_of(queries[name])
        print(json.dumps({"query": name, "seconds": time.perf_counter() - start, "rows": rows}, default=plain), flush=True)
