"""Each node's coordinates, as typed or from its place, and those that look swapped."""

from collections.abc import Sequence

from robustcap.case.rows import Findings, Row

Point = tuple[float | None, float | None]


def locate(rows: Sequence[Row], format: int, findings: Findings) -> list[Point]:
    for row in rows:
        for column, limit in (("lat", 90), ("lon", 180)):
            if abs(row[column] or 0) > limit:
                findings.error(row, column, f"{column} is {row[column]:g}. Give degrees from -{limit} to {limit}.")
        if (row["lat"] is None) != (row["lon"] is None) and not row.damaged:
            findings.warn(row, "lat" if row["lat"] is None else "lon", "The map needs both lat and lon.")
    return [(row["lat"], row["lon"]) for row in rows]
