"""The second step: judge the values, and set aside or report those that may not be samples."""
