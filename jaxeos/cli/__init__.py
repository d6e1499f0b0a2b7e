"""The `jaxeos` command."""
