"""Lyapunov exponents and attractor types, which the public function `kneadflow.lyapunov` computes."""
