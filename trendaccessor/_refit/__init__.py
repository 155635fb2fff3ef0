"""Fits that are made of several solves of a model, and the plan of a whole call."""
