"""A project's folder and its machinery: settings, the store, the workers and the history."""
