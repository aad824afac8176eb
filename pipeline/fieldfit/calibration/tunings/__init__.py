"""The ways of fitting a standard model to measurements, from one offset to kriged shadowing."""
