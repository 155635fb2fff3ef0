"""The rules that give each series its lam, and the path over many lam."""
