"""The pieces that equations of state are put together from."""
