"""Dimensioning a whole area: sites, power, exposure and cost."""
