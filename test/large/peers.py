"""Reads and writes files with pyarrow, DuckDB and Spark, and prints their values in a form that loses nothing."""

import datetime
import decimal
import json
import os
import struct
import sys
import uuid
from typing import Any

import pyarrow as pa
import pyarrow.parquet as pq

NANOS = {"s": 10**9, "ms": 10**6, "us": 10**3, "ns": 1}


def spell(scalar: Any) -> Any:
    """One pyarrow value as JSON. interop.test.ts spells ours in the same way."""
    kind = scalar.type
    if not scalar.is_valid:
        return None
    if pa.types.is_map(kind):
        return {"map": [[spell(entry[0]), spell(entry[1])] for entry in scalar.values]}
    if pa.types.is_list(kind):
        return [spell(item) for item in scalar.values]
    if pa.types.is_struct(kind):
        return {field.name: spell(scalar[field.name]) for field in kind}
    if pa.types.is_timestamp(kind):
        return f"integer {scalar.value * NANOS[kind.unit]}"
    if pa.types.is_date32(kind):
        return f"date {scalar.value * 86_400_000}"
    value = scalar.as_py()
    if pa.types.is_int64(kind) or pa.types.is_uint64(kind):
        return f"integer {value}"
    if isinstance(value, (bool, str)):
        return value
    if isinstance(value, (int, float)):
        return "NaN" if value != value else f"number {struct.pack('>d', value).hex()}"
    if isinstance(value, bytes):
        return f"bytes {value.hex()}"
    return format(value, "f") if isinstance(value, decimal.Decimal) else str(value)


def read(path: str) -> list[dict[str, Any]]:
    # Nanoseconds overflow outside the years 1677 to 2262.
    table = pq.read_table(path, coerce_int96_timestamp_unit="us")
    return [{name: spell(table[name][row]) for name in table.column_names} for row in range(table.num_rows)]


def write_samples(folder: str) -> list[str]:
    """One table of every type, under each codec, page version and encoding."""
    rows = range(700)

    def column(kind: Any, make: Any) -> Any:
        return pa.array([None if row % 7 == 3 else make(row) for row in rows], kind)

    point = pa.struct([("x", pa.int32()), ("tags", pa.list_(pa.string()))])
    table = pa.table(
        {
            "int8": column(pa.int8(), lambda row: row % 256 - 128),
            "uint32": column(pa.uint32(), lambda row: 2**32 - 1 - row),
            "int64": column(pa.int64(), lambda row: -(2**63) + row * 10**15),
            "uint64": column(pa.uint64(), lambda row: 2**64 - 1 - row),
            "float": column(pa.float32(), lambda row: row / 3),
            "double": column(pa.float64(), lambda row: [-0.0, float("nan"), float("inf"), row / 7][row % 4]),
            "flag": column(pa.bool_(), lambda row: row % 3 == 0),
            "text": column(pa.string(), lambda row: ["", "\ufeffé中😀", f"plain text number {row}"][row % 3]),
            "bytes": column(pa.binary(), lambda row: bytes([row % 256, 255])),
            "uuid": column(pa.binary(16), lambda row: uuid.UUID(int=row * 10**30).bytes).cast(pa.uuid()),
            "narrow": column(pa.decimal128(9, 2), lambda row: decimal.Decimal(row - 350).scaleb(-2)),
            "wide": column(pa.decimal128(38, 18), lambda row: decimal.Decimal(f"-{row}12345678901234567.{row:018}")),
            "day": column(pa.date32(), lambda row: row * 100 - 30_000),
            "time": column(pa.time64("us"), lambda row: datetime.time(row % 24, 5, 6, row + 1)),
            "millis": column(pa.timestamp("ms", "UTC"), lambda row: row * 10**11 - 10**13),
            "nanos": column(pa.timestamp("ns"), lambda row: row * 10**15 - 10**17 - 1),
            "nothing": pa.nulls(len(rows)),
            "a.b": column(pa.list_(pa.list_(pa.int32())), lambda row: [[row, None], [], None][: row % 4]),
            "points": column(pa.list_(point), lambda row: [{"x": row, "tags": ["t"] * (row % 3)}, None]),
            "map": column(pa.map_(pa.int32(), point), lambda row: [(row, {"x": None, "tags": None}), (-1, None)]),
        }
    )
    delta = {"int64": "DELTA_BINARY_PACKED", "text": "DELTA_BYTE_ARRAY", "double": "BYTE_STREAM_SPLIT"}
    variants: dict[str, dict[str, Any]] = {
        **{codec: {"compression": codec} for codec in ["none", "snappy", "gzip", "brotli", "zstd", "lz4"]},
        "v2": {"data_page_version": "2.0", "write_page_checksum": True, "store_decimal_as_integer": True},
        "delta": {"use_dictionary": False, "column_encoding": delta},
        "fallback": {"dictionary_pagesize_limit": 100},
        "no-nulls": {"dictionary_pagesize_limit": 400, "store_decimal_as_integer": True},
    }
    for name, options in variants.items():
        sizes = {"row_group_size": 300, "data_page_size": 200, "write_batch_size": 37}
        chosen = table.filter(table["int8"].is_valid()) if name == "no-nulls" else table
        pq.write_table(chosen, f"{folder}/{name}.parquet", **sizes, **options)
    return [f"{folder}/{name}.parquet" for name in variants]


def write_edges(path: str) -> str:
    """What DuckDB writes for the end of a day and of time, with a range index described as pandas does it."""
    table = pa.table(
        {
            "time": pa.array([86_400_000_000], pa.int64()).cast(pa.time64("us")),
            "day": pa.array([2**31 - 1], pa.int32()).cast(pa.date32()),
        }
    )
    index = {"kind": "range", "name": "year", "start": 2020, "stop": 2021, "step": 1}
    pq.write_table(table.replace_schema_metadata({"pandas": json.dumps({"index_columns": [index]})}), path)
    return path


def through_spark(folder: str) -> dict[str, Any]:
    """Reads each of our saves in Spark, and writes what it saw back in Spark's own way."""
    from pyspark.sql import SparkSession

    spark = SparkSession.builder.master("local[1]").config("spark.ui.enabled", "false").getOrCreate()
    tables = {
        "parquet": spark.read.parquet(f"{folder}/parquet"),
        "gzip": spark.read.parquet(f"{folder}/gzip"),
        "folders": spark.read.parquet(f"{folder}/folders"),
        "jsonl": spark.read.json(f"{folder}/jsonl"),
        "csv": spark.read.csv(f"{folder}/csv", header=True, multiLine=True, escape='"'),
    }
    for name, table in tables.items():
        table.write.parquet(f"{folder}/spark-{name}")
    tables["csv"].write.partitionBy("land").csv(f"{folder}/spark-text", header=True, compression="gzip")
    counts = {name: table.count() for name, table in tables.items()}
    modes = {name: as_text(read_in_spark(spark, f"{folder}/modes/{name}").toArrow()) for name in mode_names(folder)}
    spark.stop()
    return {"counts": counts, "modes": modes}


def mode_names(folder: str) -> list[str]:
    return os.listdir(f"{folder}/modes")


def as_text(table: Any) -> list[dict[str, str | None]]:
    """Times come as ISO 8601 in UTC, with all their digits."""

    def text(value: Any) -> str | None:
        return None if value is None else value.isoformat()[:26] if isinstance(value, datetime.date) else str(value)

    return [{name: text(value) for name, value in row.items()} for row in table.to_pylist()]


def read_in_spark(spark: Any, path: str) -> Any:
    return spark.read.csv(path, header=True) if ".csv" in path else spark.read.parquet(path)


def read_modes(folder: str) -> dict[str, Any]:
    """What pyarrow and DuckDB read of each save."""
    import duckdb
    import pyarrow.dataset as ds

    def in_arrow(path: str) -> Any:
        return ds.dataset(path, format="csv" if ".csv" in path else "parquet", partitioning="hive").to_table()

    def in_duckdb(path: str) -> Any:
        files = f"{path}/**/*.*" if os.path.isdir(path) else path
        read_files = duckdb.read_csv if ".csv" in path else duckdb.read_parquet
        return read_files(files, hive_partitioning=True).to_arrow_table()

    return {
        peer: {name: as_text(read_one(f"{folder}/modes/{name}")) for name in mode_names(folder)}
        for peer, read_one in {"pyarrow": in_arrow, "DuckDB": in_duckdb}.items()
    }


if __name__ == "__main__":
    command, *paths = sys.argv[1:]
    if command == "read":
        print(json.dumps([read(path) for path in paths]))
    else:
        commands = {"samples": write_samples, "edges": write_edges, "spark": through_spark, "modes": read_modes}
        print(json.dumps(commands[command](paths[0])))
