"""A drive: its levels and quality, its weak stretches, where its masts stand, and how it differs from another."""
