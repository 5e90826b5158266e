"""What each change to the paper's method contributes."""

from __future__ import annotations

from geotde_ros.evaluation import ablation, protocol
from geotde_ros.evaluation.parts.paper import inlier_share, mean_inlier_error
from geotde_ros.evaluation.runner import Plan
from geotde_ros.evaluation.tables import Table


def tables(plan: Plan) -> list[Table]:
    labels = {} if plan.own_array else {"bnb-paper": "`bnb-paper`"}
    labels |= {step: f"+ {step}" for step in ablation.STEPS} | {"bnb": "+ Newton steps = `bnb`"}
    results = protocol.run(plan, dict.fromkeys(labels, 1))
    rows = [
        [labels[name], inlier_share(errors), mean_inlier_error(errors)]
        for name, (errors, _) in results.items()
    ]
    note = f"Each row adds to those above it, on the same {results['bnb'][0].size:,} single cuts."
    return [Table("What each change contributes", note, ["", "Inliers", "Their mean error"], rows)]
