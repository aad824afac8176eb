"""What a tuned model says of a network: its maps, and the effect of new and changed cells."""
