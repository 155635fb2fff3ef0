"""pandas: Series, frames and their groupby objects."""
