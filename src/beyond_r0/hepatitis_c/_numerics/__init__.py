"""What only the hepatitis C model needs: its rates in one form, and its explicit curve."""
