"""Pieces that blocks of any kind are built from."""
