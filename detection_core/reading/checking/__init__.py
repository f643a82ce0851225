"""The second step: judge the values, and dropped or report those that may not be samples."""
