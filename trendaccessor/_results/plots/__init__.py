"""Pictures of results. Labels are drawn as plain text, never as mathematics."""
