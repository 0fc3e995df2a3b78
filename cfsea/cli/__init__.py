"""The `cfsea` command."""
