"""What every engine needs to work in float32: scaled fields and passes, and the checks of a case."""
