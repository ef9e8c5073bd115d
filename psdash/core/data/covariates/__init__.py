"""What else is known of each place: for the mean of the values, and for where sites were put."""
