"""What the papers share: rates, validation, roots, branches, step control and claims."""
