"""Writes Delta and Iceberg tables with their own libraries, and prints the rows that those read back."""

import datetime
import decimal
import json
import os
import sys
import warnings
from pathlib import Path
from typing import Any

import pyarrow as pa
import pyarrow.parquet as pq
from deltalake import DeltaTable, QueryBuilder, write_deltalake
from pyiceberg.catalog.sql import SqlCatalog
from pyiceberg.transforms import BucketTransform
from pyiceberg.types import DecimalType, LongType, StringType

Rows = list[dict[str, Any]]
LANDS = ["no", "a b/c=%20é", None, "10"]


def orders(start: int, end: int) -> pa.Table:
    ids = range(start, end)
    return pa.table(
        {
            "id": pa.array(ids, pa.int64()),
            "n": pa.array(ids, pa.int32()),
            "price": pa.array([decimal.Decimal(i) / 4 for i in ids], pa.decimal128(9, 2)),
            "at": pa.array([datetime.datetime(2024, 3, 1 + i % 28, 12) for i in ids], pa.timestamp("us")),
            "buyer": [{"name": f"b{i}", "tags": ["x"] * (1 + i % 3)} for i in ids],
            "land": pa.array([LANDS[i % 4] for i in ids], pa.string()),
            "year": pa.array([2020 + i % 2 for i in ids], pa.int32()),
        }
    )


def delta_tables(folder: Path) -> dict[str, Rows]:
    changed = folder / "delta-changed"
    write_deltalake(changed, orders(100, 110), partition_by=["land", "year"])
    write_deltalake(changed, orders(0, 10), mode="overwrite")
    write_deltalake(changed, orders(10, 20), mode="append")
    DeltaTable(changed).delete("id % 3 = 0")
    DeltaTable(changed).update({"n": "n + 100"}, predicate="id = 4")

    # Its first commits are gone, as after a clean-up of the log.
    checkpointed = folder / "delta-checkpointed"
    for start in range(0, 12, 4):
        write_deltalake(checkpointed, orders(start, start + 4), mode="append", partition_by=["land"])
    DeltaTable(checkpointed).delete("id < 2")
    DeltaTable(checkpointed).create_checkpoint()
    added = orders(20, 24).append_column("plan", pa.array(["pro"] * 4))
    write_deltalake(checkpointed, added, mode="append", schema_mode="merge")
    DeltaTable(checkpointed).delete("id = 5")
    for version in range(3):
        (checkpointed / "_delta_log" / f"{version:020}.json").unlink()

    compacted = folder / "delta-compacted"
    for start in range(0, 9, 3):
        write_deltalake(compacted, orders(start, start + 3), mode="append")
    DeltaTable(compacted).optimize.compact()
    write_deltalake(compacted, orders(0, 3).select(["id", "land"]), mode="overwrite", schema_mode="overwrite")

    emptied = folder / "delta-emptied"
    write_deltalake(emptied, orders(0, 3))
    DeltaTable(emptied).delete()

    mapped = folder / "delta-mapped"
    write_deltalake(mapped, orders(0, 6), partition_by=["land"], configuration={"delta.columnMapping.mode": "name"})

    def read(path: Path) -> Rows:
        result = QueryBuilder().register("t", DeltaTable(path)).execute("select * from t").read_all()
        return pa.table(result).to_pylist()

    return {path.name: read(path) for path in [changed, checkpointed, compacted, emptied, mapped]}


def iceberg_tables(folder: Path) -> dict[str, Rows]:
    catalog = SqlCatalog("test", uri=f"sqlite:///{folder}/catalog.db", warehouse=folder.as_uri())
    catalog.create_namespace("db")

    def create(name: str, **properties: str) -> Any:
        return catalog.create_table(f"db.{name}", orders(0, 1).schema, f"file://{folder}/{name}", properties=properties)

    changed = create("iceberg-changed")
    with changed.update_spec() as spec:
        spec.add_identity("land").add_identity("price").add_identity("at").add_field("id", BucketTransform(2))
    changed.append(orders(100, 104))
    changed.overwrite(orders(0, 6))
    changed.append(orders(6, 12))
    changed.delete("id < 3")

    evolved = create("iceberg-evolved")
    evolved.append(orders(0, 4))
    with evolved.update_schema() as schema:
        schema.rename_column("land", "the land").rename_column("buyer.name", "nick").delete_column("year")
        schema.update_column("n", LongType()).update_column("price", DecimalType(20, 2))
    with evolved.update_schema() as schema:
        # The old column of this name must not come back.
        schema.add_column("year", StringType()).add_column(("buyer", "email"), StringType())
    newer = [{**row, "id": row["id"] + 4, "year": "new"} for row in evolved.scan().to_arrow().to_pylist()]
    evolved.append(pa.Table.from_pylist(newer, evolved.schema().as_arrow()))

    rolled_back = create("iceberg-rolled-back", **{"format-version": "1"})
    rolled_back.append(orders(0, 3))
    first = rolled_back.current_snapshot().snapshot_id
    rolled_back.append(orders(3, 6))
    rolled_back.manage_snapshots().rollback_to_snapshot(first).commit()

    # A file with no field ids, from outside the table's folder.
    imported = create("iceberg-imported")
    pq.write_table(orders(0, 4), folder / "outside.parquet")
    imported.add_files([str(folder / "outside.parquet")])
    imported.update_schema().rename_column("n", "count").commit()

    create("iceberg-new")
    return {name: catalog.load_table((db, name)).scan().to_arrow().to_pylist() for db, name in catalog.list_tables("db")}


def spell(value: Any) -> str:
    if isinstance(value, datetime.datetime):
        return value.strftime("%Y-%m-%dT%H:%M:%S.000Z")
    return str(value)


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    root = Path(sys.argv[1])
    print(json.dumps({**delta_tables(root), **iceberg_tables(root)}, default=spell), flush=True)
    # deltalake's threads can abort the interpreter while it shuts down.
    os._exit(0)
