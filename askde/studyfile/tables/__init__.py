"""Tables that go out to spreadsheets and scripts, and come back with results."""
