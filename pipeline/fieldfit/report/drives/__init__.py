"""The pages of one drive against another, of a link, and of new sites."""
