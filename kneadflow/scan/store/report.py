"""The description of a store that `kneadflow status` prints."""

import math
from collections import Counter
from typing import Any

import numpy as np

from kneadflow.base.counts import count_of
from kneadflow.base.status import Status
from kneadflow.scan.store.store import Store

_FAULTS_SHOWN = 20


class Report:
    """What a store holds, how far it is, and what is wrong with it."""

    def __init__(self, store: Store) -> None:
        self._store = store
        self._audit = store.audit()
        # Of coexisting attractors, only the first is counted.
        self._orbits_per_point = math.prod(
            size for name, size in store.variables["status"].inner.items() if name != "rank"
        )
        self._finished = len(store.partition) - len(self._audit.unfinished)
        self._counts = self._count_statuses()
        finished = set(store.partition) - set(self._audit.unfinished)
        self._engines = dict(sorted(Counter(map(store.engine_of, finished)).items()))

    def _count_statuses(self) -> dict[Status, int]:
        partition = self._store.partition
        unfinished = set(self._audit.unfinished)
        counts = np.zeros(len(Status), np.int64)
        for index in partition:
            if index in unfinished:
                counts[Status.PENDING] += partition.points(index) * self._orbits_per_point
            else:
                statuses = self._store.read("status", index).reshape(partition.points(index), -1)
                counts += np.bincount(statuses[:, : self._orbits_per_point].ravel(), minlength=len(Status))
        return {status: int(counts[status]) for status in Status if counts[status]}

    def to_dict(self) -> dict[str, Any]:
        return {
            "path": str(self._store.path),
            "complete": self._audit.complete,
            "scan": self._store.definition.to_dict(),
            "chunks": len(self._store.partition),
            "finished_chunks": self._finished,
            "statuses": {status.name.lower(): count for status, count in self._counts.items()},
            "engines": {str(engine): count for engine, count in self._engines.items()},
            "caveat": self._store.caveat(),
            "faults": self._audit.faults,
        }

    def lines(self) -> list[str]:
        store = self._store
        definition = store.definition
        chunks = len(store.partition)
        faults = self._audit.faults
        settings = definition.method.settings.model_dump(exclude_none=True)
        lines = [
            f"{store.path}: {'complete' if self._audit.complete else 'incomplete; run the scan again to finish it'}",
            f"  model     {definition.model.name}",
            f"  axes      {'  '.join(map(str, reversed(definition.axes)))}",
            f"  fixed     {' '.join(f'{name}={value!r}' for name, value in definition.constants.items()) or 'none'}",
            f"  settings  {' '.join(f'{name}={value}' for name, value in settings.items())}",
            f"  chunks    {self._finished} of {chunks} ({100 * self._finished // chunks}%)",
        ]
        if len(self._engines) > 1:
            shares = [f"{count_of(count, 'chunk')} by engine {engine}" for engine, count in self._engines.items()]
            lines.append(f"  engines   {' and '.join(shares)}; late symbols and digits may differ between them")
        unit = "orbits" if self._orbits_per_point > 1 else "points"
        for status, count in self._counts.items():
            lines.append(f"  {status.name.lower():<11}{count:>15,} {unit}: {status.explanation}")
        if caveat := store.caveat():
            lines.append(caveat)
        lines += [f"  {fault}" for fault in faults[:_FAULTS_SHOWN]]
        if len(faults) > _FAULTS_SHOWN:
            lines.append(f"  and {len(faults) - _FAULTS_SHOWN} more faults")
        return lines
