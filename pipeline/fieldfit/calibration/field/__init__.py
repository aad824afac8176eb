"""The `local` tuning: each cell's learned pattern, and kriged shadowing."""
