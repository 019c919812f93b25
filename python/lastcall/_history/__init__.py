"""Learning from a log, forecasting under its spread, and testing both. All of it is on arrays."""
