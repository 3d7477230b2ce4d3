"""The description of a store that `kneadflow status` prints."""

import numpy as np

from kneadflow.base.status import Status
from kneadflow.scan.store.store import Store

_FAULTS_SHOWN = 20


def describe(store: Store) -> list[str]:
    definition = store.definition
    partition = store.partition
    audit = store.audit()
    unfinished = set(audit.unfinished)
    has_both = definition.method.settings.separatrix == "both"
    orbits_per_point = 2 if has_both else 1
    unit = "orbits" if has_both else "points"
    counts = np.zeros(len(Status), np.int64)
    for index in partition:
        if index in unfinished:
            counts[Status.PENDING] += partition.points(index) * orbits_per_point
        else:
            counts += np.bincount(store.read("status", index).ravel(), minlength=len(Status))
    done = len(partition) - len(unfinished)
    settings = definition.method.settings.model_dump(exclude_none=True)
    lines = [
        f"{store.path}: {'complete' if audit.complete else 'incomplete; run the scan again to finish it'}",
        f"  model     {definition.model.name}",
        f"  axes      {'  '.join(map(str, reversed(definition.axes)))}",
        f"  fixed     {' '.join(f'{name}={value!r}' for name, value in definition.constants.items()) or 'none'}",
        f"  settings  {' '.join(f'{name}={value}' for name, value in settings.items())}",
        f"  chunks    {done} of {len(partition)} ({100 * done // len(partition)}%)",
    ]
    for status in Status:
        if counts[status]:
            lines.append(f"  {status.name.lower():<11}{counts[status]:>15,} {unit}: {status.explanation}")
    if caveat := store.caveat():
        lines.append(caveat)
    lines += [f"  {fault}" for fault in audit.faults[:_FAULTS_SHOWN]]
    if len(audit.faults) > _FAULTS_SHOWN:
        lines.append(f"  and {len(audit.faults) - _FAULTS_SHOWN} more faults")
    return lines
