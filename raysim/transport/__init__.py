"""Light transport: back ends that trace, the coefficients that they return, and their weighing."""
