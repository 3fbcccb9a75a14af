"""Figures, and HTML pages that open offline. Each kind of result lays out its own with these."""
