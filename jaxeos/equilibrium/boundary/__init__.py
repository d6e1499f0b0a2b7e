"""The boundary of the one-phase region: bubble and dew points."""
