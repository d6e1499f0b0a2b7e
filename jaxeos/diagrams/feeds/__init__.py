"""The diagrams of one feed, in the plane of T and P."""
