"""Figures for print, each with its data."""
