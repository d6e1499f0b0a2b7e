"""`jaxeos gpu`. It looks nothing up, so that it runs on a machine with no databank."""
