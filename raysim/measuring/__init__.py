"""The result's variables for each kind of receiver: trace, weigh, and name what comes out."""
