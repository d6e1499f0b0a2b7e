"""One component: its critical point and saturation curve."""
