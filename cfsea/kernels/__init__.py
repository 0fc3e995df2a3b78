"""Compiled inner loops. Vectors are stored as rows, so a Hermitian matrix is stored as its transpose."""
