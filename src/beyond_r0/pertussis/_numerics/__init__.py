"""What only the pertussis ODE needs: its explicit branch, and the limits of a run."""
