"""Each target is watched for at least a given time in all."""

from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np

from instances import Rules
from instances.errors import listing
from solver.rules.rule import Rule
from solver.stop import Stopped

if TYPE_CHECKING:
    from solver.study import Study


class Regularity(Rule):
    def applies(self, rules: Rules) -> bool:
        return bool(rules.min_target_time)

    def prepare(self, study: "Study") -> None:
        wanted = study.rules.min_target_time
        if wanted == "auto":
            full = study.variant(replace(study.rules, alpha=None, min_covered=None, min_target_time=None))
            full.run()
            if full.stopped_by:
                raise Stopped(full.stopped_by)
            study.adopt(full.best)
            study.rules = replace(study.rules, min_target_time=full.best.lifetime)
            study.floors[0] = full.best.lifetime
            return
        assert wanted is not None
        search = study.raise_layers(np.arange(len(study.floors)) == 0, enough=wanted)
        if search.value >= wanted * (1 - 1e-6):
            study.floors[0] = min(wanted, search.value)
        elif search.bound.value < wanted * (1 - 1e-7):
            weak = np.flatnonzero(search.bound.prices.reward)
            names = listing([study.model.network.targets[target] for target in weak])
            which = names if len(weak) == 1 else f"at least one of {names}"
            limit = f"{which} cannot be watched for more than {search.bound.value:.7g}"
            study.refute(search.bound, f"every target must be watched for {wanted:.7g}, but {limit}")
        else:
            raise Stopped("precision")
