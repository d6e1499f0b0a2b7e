"""Up to three phases: the flash of any mixture, and the three-phase points of a binary."""
