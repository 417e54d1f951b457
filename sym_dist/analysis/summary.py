"""What a run found, and whether to believe it."""

import math
from collections.abc import Iterable
from dataclasses import asdict, dataclass
from typing import Any

from sym_dist.analysis.diagnostics import diagnostics
from sym_dist.analysis.estimates import Estimate, estimates
from sym_dist.analysis.verdict import objections
from sym_dist.samplers.plan import Plan
from sym_dist.samplers.tally import Tally


@dataclass(frozen=True)
class Summary:
    complete: bool
    warnings: list[str]
    samples: int
    site_updates: int
    estimates: dict[str, Estimate]
    diagnostics: dict[str, Any]

    @property
    def trusted(self) -> bool:
        return not self.warnings

    def to_json(self) -> dict[str, Any]:
        """Strict JSON: null stands for a number that is not finite."""
        return _strict({"complete": self.complete, "trusted": self.trusted} | asdict(self))

    def __str__(self) -> str:
        verdict = "Trusted" if self.trusted else "NOT TRUSTED"
        lines = [f"{verdict}: {self.samples:,} samples, {self.site_updates:.2g} site updates"]
        lines += [f"  warning: {warning}" for warning in self.warnings]
        width = max(map(len, [*self.estimates, *figures(self)]), default=0)
        tables = ({name: str(estimate) for name, estimate in self.estimates.items()}, figures(self))
        for table in filter(None, tables):
            lines += ["", *(f"  {name:<{width}}  {value}" for name, value in table.items())]
        return "\n".join(lines)


def summarise(plan: Plan, tally: Tally, complete: bool = True, warnings: Iterable[str] = ()) -> Summary:
    """`warnings` are the caller's own, which go first."""
    found = diagnostics(plan, tally)
    work = plan.pilot_site_updates + int(tally.total("site_updates"))
    all_warnings = [*warnings, *objections(plan, tally, found)]
    return Summary(complete, all_warnings, int(tally.total("rows")), work, estimates(plan, tally), found)


def figures(summary: Summary) -> dict[str, str]:
    """The diagnostics that are single numbers, as text."""
    numbers = {name: value for name, value in summary.diagnostics.items() if isinstance(value, int | float)}
    return {name: f"{value:,.0f}" if value >= 100 else f"{value:.3g}" for name, value in numbers.items()}


def _strict(value: Any) -> Any:
    if isinstance(value, dict):
        return {key: _strict(item) for key, item in value.items()}
    if isinstance(value, list):
        return [_strict(item) for item in value]
    return None if isinstance(value, float) and not math.isfinite(value) else value
