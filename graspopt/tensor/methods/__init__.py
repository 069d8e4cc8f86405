"""The methods. Each yields its iterates; `graspopt.tensor.driver` alone makes answers of them."""
