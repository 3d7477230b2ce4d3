"""Vector code generation: lanes, double-double arithmetic and small matrices. It knows nothing of dynamics."""
