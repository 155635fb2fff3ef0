"""Between labelled objects and batches."""
