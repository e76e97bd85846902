"""The supervisor's decisions. Each is a function from frozen values to a verdict, and sends and stores nothing."""
