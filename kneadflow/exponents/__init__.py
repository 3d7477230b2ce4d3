"""Lyapunov exponents and attractor types. (`kneadflow.lyapunov` is the function.)"""
