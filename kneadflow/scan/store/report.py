"""What `kneadflow status` says of a store."""

import numpy as np

from kneadflow.base.status import Status
from kneadflow.scan.store.store import Store

_FAULTS_SHOWN = 20


def describe(store: Store) -> list[str]:
    definition = store.definition
    partition = store.partition
    audit = store.audit()
    unfinished = set(audit.unfinished)
    orbits, unit = (2, "orbits") if definition.method.settings.separatrix == "both" else (1, "points")
    counts = np.zeros(len(Status), np.int64)
    for index in partition:
        if index in unfinished:
            counts[Status.PENDING] += partition.points(index) * orbits
        else:
            counts += np.bincount(store.read("status", index).ravel(), minlength=len(Status))
    done = len(partition) - len(unfinished)
    settings = definition.method.settings.model_dump(exclude_none=True)
    return [
        f"{store.path}: {'complete' if audit.complete else 'incomplete; run the scan again to finish it'}",
        f"  model     {definition.model.name}",
        f"  axes      {'  '.join(map(str, reversed(definition.axes)))}",
        f"  fixed     {' '.join(f'{name}={value!r}' for name, value in definition.constants.items()) or 'none'}",
        f"  settings  {' '.join(f'{name}={value}' for name, value in settings.items())}",
        f"  chunks    {done} of {len(partition)} ({100 * done // len(partition)}%)",
        *(
            f"  {status.name.lower():<11}{counts[status]:>15,} {unit}: {status.explanation}"
            for status in Status
            if counts[status]
        ),
        *filter(None, [store.caveat()]),
        *(f"  {fault}" for fault in audit.faults[:_FAULTS_SHOWN]),
        *([f"  and {len(audit.faults) - _FAULTS_SHOWN} more faults"] if len(audit.faults) > _FAULTS_SHOWN else []),
    ]
