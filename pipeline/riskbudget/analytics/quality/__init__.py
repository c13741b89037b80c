"""What is doubtful in the data behind one portfolio's figures, or was done to them."""
