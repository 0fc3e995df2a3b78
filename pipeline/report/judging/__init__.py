"""The verdict: which method is best, and by how much. docs/comparing.md has the rules."""
