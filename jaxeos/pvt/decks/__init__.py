"""The fluid decks of the Eclipse 300 simulator."""
