import pandas as pd
import pytest

import robustcap


@pytest.fixture
def depots():
    """Two candidate depots and two markets. Near costs 100 + 1 a unit and holds 50; Far costs 40 + 3 a unit."""
    tables = {
        "nodes": {
            "node": ["Near", "Far, away", "A", "<b>B"],
            "kind": ["supplier", "supplier", "market", "market"],
            "status": ["candidate", "candidate", None, None],
            "fixed_cost": [100, 40, None, None],
            "unit_cost": [1, 3, None, None],
            "capacity": [50, None, None, None],
        },
        "arcs": {"from": ["Near", "Near", "Far, away", "Far, away"], "to": ["A", "<b>B"] * 2},
        "demand": {"market": ["A", "<b>B"], "name": ["a", "b"], "nominal": [20, 20], "min": [10, 10], "max": [30, 30]},
        "constraints": {"constraint": ["30 <= a + b <= 50"], "name": ["total"]},
        "rules": {"rule": ["open_Near + `open_Far, away` <= 2"], "name": ["sites"]},
    }
    return robustcap.load({name: pd.DataFrame(columns) for name, columns in tables.items()})
