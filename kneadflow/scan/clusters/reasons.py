"""Which of SLURM's reasons for a waiting job cannot pass, unless someone changes the job or the site's rules.

The names are those of job_state_reason.c in SLURM 24.11, and the sentences those of partition_mgr.c. Three reasons look
final but are not. InvalidAccount and InvalidQOS lift once the accounts are loaded, and some releases show the first for
every waiting job if there is no accounting. PartitionNodeLimit may mean only that nodes are down or drained.
"""

import re

_PERMANENT = (
    "PartitionTimeLimit|PartitionConfig|BadConstraints|MaxMemPerLimit",
    "(QOS|Account)NotAllowed",
    r"(QOS|Assoc)Max\w+Per(Job|Node)(Limit)?",  # The limits of a user or an account lift as other jobs end.
    r"QOSMin\w+",
    "ReservationDeleted|DependencyNeverSatisfied",
    "Job's (QOS|account) not (permitted|known).*",
)


def is_permanent(reason: str) -> bool:
    return any(re.fullmatch(pattern, reason) for pattern in _PERMANENT)
