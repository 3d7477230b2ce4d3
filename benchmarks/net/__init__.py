"""A net for wrong verdicts: published systems at random points, against a long and plain integration."""
