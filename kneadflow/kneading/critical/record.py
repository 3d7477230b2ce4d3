"""The fields that the critical orbit needs besides those of any word."""

from kneadflow.kneading.integration.record import WordRecord
from kneadflow.simd.records import Array, Scalar, Value


class CriticalRecord(WordRecord[Value]):
    """An orbit whose symbols are the signs of the return map's slope. A map uses only the first two fields."""

    critical_state = Array("The critical point.")
    other_folds = Scalar("Whether a slope has had the sign that, with one fold, belongs to its other side (1).")
    tangent = Array("A displacement of the orbit, which is kept across the flow and near unit length.")
    has_returned = Scalar("Whether the last step ended at a return (1).")
    is_fresh = Scalar("Whether the tangent is still to be started, at the next return (1).")
    rise = Scalar("The change of height along the tangent, at the last return.")
    height = Scalar("The height at the last return.")
    last_height = Scalar("The height at the return before the last.")
    slope = Scalar("The slope of the return map at the return before the last.")
    fold_height = Scalar("The height of the critical point.")
    fold_margin = Scalar("The distance from that height within which the map's thickness may give either slope.")
    seeks_fold = Scalar("Whether the orbit stops at the first return that lies past the fold, or once it has settled.")
    focus_height = Scalar("For such an orbit, the height of the focus.")
    earlier_slope = Scalar("The field `slope` as it was at the return before.")
