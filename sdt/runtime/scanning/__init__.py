"""Cutting one token, given the candidates."""
