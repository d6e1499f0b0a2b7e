"""Following any curve of coexisting phases, and turning it into exact points."""
