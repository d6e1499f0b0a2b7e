"""Reading measurements, and saving models."""
