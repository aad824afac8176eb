"""What every format's rows go through, one by one and then together."""
