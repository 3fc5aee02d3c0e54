"""The build database and the published file: schema, record, integrity and migrations."""
