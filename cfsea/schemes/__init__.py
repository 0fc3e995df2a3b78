"""Searches that choose a problem before it is solved: which APs are on, and which users are admitted."""
