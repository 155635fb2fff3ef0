"""The methods, a file each. They see a Batch and no labels."""
