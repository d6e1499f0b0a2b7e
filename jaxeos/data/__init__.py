"""The edge of the package: the databank, files and units."""
