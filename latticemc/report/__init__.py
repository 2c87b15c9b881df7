"""Results for people: tables, exports, progress and figures."""
