"""The annual covariance of K drivers, in a form that can be shocked and drawn from."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from scipy import sparse

from riskbudget.domain.arrays import Matrix, Sparse, Vector
from riskbudget.domain.lookup import Lookup, places_in
from riskbudget.domain.models import RiskModel
from riskbudget.market.coverage import Coverage
from riskbudget.risk.models.draws import ShockNames, Streams, drawn
from riskbudget.risk.models.factor import FactorModel
from riskbudget.risk.models.loaded import SummedModel, loaded_on, selection


@dataclass(frozen=True)
class DriverModel:
    """The drivers move by `mixing` (K × M) times the M rows of a `source` model.

    Each has besides an independent part, with the deviation in `own_risks`: a proxy's.
    """

    source: RiskModel
    names: ShockNames
    mixing: Sparse
    ids: Sequence[str]
    own_risks: Vector

    @classmethod
    def of_prices(
        cls,
        source: RiskModel,
        names: ShockNames,
        rows: Lookup,
        coverage: Coverage,
        ids: Sequence[str],
    ) -> "DriverModel":
        """Return the model of prices that have these `rows`, or their proxies'."""
        chosen = selection(rows, len(names.rows))
        mixing = sparse.csr_array(sparse.diags_array(coverage.betas) @ chosen)
        return cls(
            source, names, mixing, ids, coverage.specific_risks * coverage.covered
        )

    @property
    def covariance(self) -> RiskModel:
        """Return the drivers' own model (K)."""
        rows = np.unique(self.mixing.indices).astype(np.intp)
        model = loaded_on(self.source.take(Lookup.complete(rows)), self.mixing[:, rows])
        if not self.own_risks.any():
            return model
        return model.scaled(np.ones(len(self.ids)), self.own_risks**2)

    @property
    def exposures(self) -> Matrix:
        """Return each driver's exposures (K × factors). The model must have factors."""
        source = self.source
        common = source.first if isinstance(source, SummedModel) else source
        if not isinstance(common, FactorModel):
            raise TypeError("The model has no factors.")
        return np.asarray(self.mixing @ common.exposures)

    def with_drivers(self, ids: Sequence[str], mixing: Sparse) -> "DriverModel":
        """Return the model with more drivers, which have no independent part."""
        return replace(
            self,
            mixing=sparse.csr_array(sparse.vstack([self.mixing, mixing])),
            ids=[*self.ids, *ids],
            own_risks=np.append(self.own_risks, np.zeros(len(ids))),
        )

    def with_factors(self, names: Sequence[str]) -> "DriverModel":
        """Return the model with some factors as drivers. They are its last rows."""
        count = len(self.names.rows)
        rows = count - len(self.names.factors) + places_in(self.names.factors, names)
        return self.with_drivers(names, selection(Lookup.complete(rows), count))

    def draw(self, streams: Streams) -> Matrix:
        """Return normal draws (draws × K) of a year's moves, with a mean of zero."""
        rows = np.unique(self.mixing.indices).astype(np.intp)
        draws = self.mixing[:, rows] @ drawn(self.source, rows, self.names, streams)
        for place in np.flatnonzero(self.own_risks).tolist():
            own = np.array([[self.own_risks[place]]])
            draws[place] += streams.mixed("proxy", [self.ids[place]], own)[0]
        return np.asarray(draws.T)
